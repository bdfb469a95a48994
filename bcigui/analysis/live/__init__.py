"""What the live plots show, worked out without Qt."""
