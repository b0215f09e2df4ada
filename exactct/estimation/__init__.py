"""Estimates of an index from a small sample, and studies of their accuracy (Momozaki et al.)."""
