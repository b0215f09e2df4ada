"""Probability-flow scenarios (Sulewski 2018): likelihoods, rankings, power."""
