"""Minimum images and neighbour search in any box."""
