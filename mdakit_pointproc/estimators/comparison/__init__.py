"""Two conditions side by side, and the replicas of one."""
