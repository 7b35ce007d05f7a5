"""The pass over a trajectory that all analyses share."""
