"""What runs a method over many assets."""
