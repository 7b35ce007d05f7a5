"""What every layer shares: input checks, runs, units, estimates, findings and results."""
