"""Argument parsing only. Library imports stay inside the commands, so that help is instant."""
