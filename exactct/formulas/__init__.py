"""What formulas mean, and whether they are true.

`evaluator` and `vocabulary` give a parsed formula its value on a table of numbers or symbols.
`comparison` decides statements about numbers. For symbols, `prover` looks for a proof (through
`chart`, `tower`, `equations` and `positivity`) and `counterexamples` for a table that refutes.
"""
