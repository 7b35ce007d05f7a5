"""Series in, frozen results out. Nothing here knows about trajectories."""
