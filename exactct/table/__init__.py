"""The table itself, its margins and their design matrices."""
