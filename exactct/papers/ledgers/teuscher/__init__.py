"""Teuscher (2022), PLoS ONE 17(2): e0262502."""
