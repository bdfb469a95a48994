"""What the guard does about it: rebuilt channels and an aligned signal."""
