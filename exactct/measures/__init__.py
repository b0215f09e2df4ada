"""Measures of association, each defined once in `formulas.py` and named in `catalogue.py`."""
