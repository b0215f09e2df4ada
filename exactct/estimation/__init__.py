"""Estimates of association from small samples (Momozaki et al. 2023), and their study."""
