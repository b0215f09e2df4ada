"""Measures of association, each defined once for counts, symbols, derivatives and floats."""
