"""The conventions of amplifiers and their files, shared by live streams and file readers."""
