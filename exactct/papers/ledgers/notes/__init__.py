"""Lecture notes on log-linear models."""
