"""Aickin (2010), The linkset model for 2^n contingency tables, COBRA Preprint 68."""
