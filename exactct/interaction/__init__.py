"""Two-way and higher interaction: Simpson's decomposition, Bartlett's polynomial, its series."""
