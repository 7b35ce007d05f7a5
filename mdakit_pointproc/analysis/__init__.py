"""The four analyses: one pass over a trajectory, then an estimator."""
