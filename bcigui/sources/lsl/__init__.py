"""Lab Streaming Layer: finding streams, reading them, and publishing our own."""
