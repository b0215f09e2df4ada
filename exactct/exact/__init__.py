"""Exact and enclosed numbers: conversions, enclosures, linear algebra, the certified LP, series.

Nothing here knows of tables. Kernels work on FLINT values; SymPy appears at the edge.
"""
