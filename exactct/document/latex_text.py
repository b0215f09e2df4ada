"""Any text as LaTeX source that prints it as typed, and that pdfLaTeX can compile."""

import re
import unicodedata

_SPECIAL = {
    **{char: "\\" + char for char in "#$%&_{}"},
    # After \\ or \item, a bare [ or * would be read as an argument.
    **{char: f"{{{char}}}" for char in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "`": r"\textasciigrave{}",
}
_SIGNS = r"""
    ≈\approx ≤\le ≥\ge ≠\ne −- ×\times ·\cdot ±\pm ∞\infty √\surd ∑\sum Σ\Sigma ∏\prod →\to
    ←\leftarrow ↔\leftrightarrow ∈\in ⊂\subset ⊆\subseteq ∪\cup ∩\cap ∅\emptyset ∨\vee ∧\wedge
    ⊥\perp •\bullet ′' ⁰^0 ¹^1 ²^2 ³^3 ⁴^4 ⁿ^n ₀_0 ₁_1 ₂_2 ₃_3
"""
_MATH = {pair[0]: pair[1:] for pair in _SIGNS.split()}
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΥΦΨΩ"
# The Latin letters and signs that the T1 and TS1 encodings lack.
_NOT_IN_T1 = "ĦħĸĿŀŉŦŧſ"
_IN_T1 = "–—‘’‚“”„†‡…‰€™"


def _greek(char: str) -> str:
    name = unicodedata.name(char).split()[-1].lower().replace("lamda", "lambda")
    return "\\" + (name.capitalize() if char.isupper() else name)


def _character(char: str) -> str:
    if char in _SPECIAL:
        return _SPECIAL[char]
    if char in _MATH or char in _GREEK:
        return rf"\ensuremath{{{_MATH.get(char) or _greek(char)}}}"
    if (char < "\u0180" and char not in _NOT_IN_T1) or char in _IN_T1:
        return char
    # XeLaTeX and LuaLaTeX can set any character; pdfLaTeX shows its code and carries on.
    return rf"\ifdefined\Umathchar {char}\else{{[}}U+{ord(char):04X}{{]}}\fi{{}}"


def latex_text(text: str) -> str:
    """`text` must hold no control characters.

    >>> print(latex_text("50% & up_1 -- é"))
    50\\% \\& up\\_1 -{}- é
    """
    source = "".join(map(_character, unicodedata.normalize("NFC", text)))
    return re.sub(r"([-,'])(?=\1)", r"\1{}", source)
