"""Fitted tables: log-linear, maximum-entropy, equal-correlation and ordinal models."""
