"""Readers, writers and the built-in data sets."""
