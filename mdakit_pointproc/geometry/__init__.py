"""Blocks of coordinates to series. Kernels keep no state between frames."""
