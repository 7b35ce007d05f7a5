"""Rates from weighted-ensemble runs."""
