"""Claim files, their verdicts, and the ledgers of the five source texts."""
