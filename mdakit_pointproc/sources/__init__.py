"""Trajectories to blocks of coordinates on a time axis, and files to series."""
