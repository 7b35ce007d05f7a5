"""Rates from runs that stop at the event, with or without a bias."""
