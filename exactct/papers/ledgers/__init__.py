"""The built-in ledgers: one folder a source text, with its claim files and their functions."""
