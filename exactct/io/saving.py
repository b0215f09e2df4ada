"""Moved to `work.saving`."""

from exactct.work.saving import replacing, save_text

__all__ = ["replacing", "save_text"]
