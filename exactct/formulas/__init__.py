"""What formulas mean: their evaluation on tables, closed forms, and the prover."""
