"""Labels that a file cannot hold as they are.

As in a spreadsheet, a leading apostrophe says that what follows is plain text: not a formula, not
a total, and not to be trimmed. A second apostrophe closes a label whose end would be lost.
"""

import re
from unicodedata import normalize

from exactct.io.counts import is_number
from exactct.io.sheet import heads_comments, is_note, is_rule, trimmed
from exactct.table.totals import total_label

_FORMULA = re.compile(r"[=+@-].", re.S)
# An empty label, an apostrophe, or the start of a JSON or HTML file.
_OPENING = re.compile(r"$|'|\{|\[\s*[\[{]|<[!?A-Za-z]")


def is_formula(label: str) -> bool:
    """Whether a spreadsheet that opened a CSV file would evaluate the label."""
    return _FORMULA.match(label) is not None and not is_number(label)


def is_fragile(label: str) -> bool:
    """Whether the reader would change the label, or skip it as no part of the table."""
    is_changed = label != normalize("NFC", trimmed(label)) or _OPENING.match(label)
    is_skipped = is_note(f"{label} _ _") or is_rule(label) or heads_comments(label)
    return bool(is_changed or is_skipped)


def guarded(label: str) -> str:
    """The label behind an apostrophe.

    >>> guarded("=A1"), guarded("a ")
    ("'=A1", "'a '")
    """
    is_open = f"'{label}" != trimmed(f"'{label}") or label.endswith("'")
    return f"'{label}'" if is_open else f"'{label}"


def unguarded(text: str) -> str:
    """The label that `text` stands for. An apostrophe that guards nothing is part of it.

    >>> unguarded("'=A1"), unguarded("'90s")
    ('=A1', "'90s")
    """
    if not text.startswith("'"):
        return text
    label = text[1:].removesuffix("'")
    needs_guard = is_formula(label) or is_fragile(label) or total_label(label)
    return label if needs_guard and guarded(label) == text else text
