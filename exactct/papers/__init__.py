"""Claim files, their verdicts, and the ledgers of the five source texts.

`claim_file` reads claims, `subjects` finds their tables, `names` gives them their own names,
`judge` and `tolerance` decide them, and `verify` collects the verdicts for `verify_report`.
"""
