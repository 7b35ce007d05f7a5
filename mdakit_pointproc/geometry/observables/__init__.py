"""One number, or one bin, for each frame."""
