"""Worksheets, and generators of small tables that have a chosen property."""
