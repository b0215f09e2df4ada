"""Linkset models for binary variables (Aickin 2010) and their unitary algebra."""
