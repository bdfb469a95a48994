"""The stage: the screen that the subject watches, and the keys that they press."""
