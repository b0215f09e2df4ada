"""The all-in-one report: which sections a table gets, and what each may cost."""
