"""Likelihoods, derived quantities and simulators. Knows no file and no chart."""
