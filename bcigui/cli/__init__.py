"""The command line: parse, call the packages below, print."""
