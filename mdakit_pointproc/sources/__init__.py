"""Trajectories to blocks of coordinates with their times, and files to series."""
