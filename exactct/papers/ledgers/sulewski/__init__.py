"""Sulewski (2018), on probability-flow scenarios, Przeglad Statystyczny 65(3)."""
