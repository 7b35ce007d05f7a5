"""Which guests are in which sites."""
