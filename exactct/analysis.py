"""The all-in-one report."""
