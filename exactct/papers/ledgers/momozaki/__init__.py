"""Momozaki, Cho, Nakagawa and Tomizawa (2023)."""
