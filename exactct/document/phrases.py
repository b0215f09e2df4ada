"""Small pieces of English and notation that many results share."""

from collections.abc import Iterable

from exactct.document.blocks import Math

CHI2 = Math("χ²", r"\chi^2")
G2 = Math("G²", "G^2")
RHO = Math("ρ", r"\rho")


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """The number with its noun.

    >>> counted(1, "cell"), counted(1200, "stratum", "strata")
    ('1 cell', '1,200 strata')
    """
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listed(items: Iterable[str], conjunction: str = "and", most: int = 12) -> str:
    """The items as a phrase, cut short after `most`.

    >>> listed("abc"), listed("abcde", most=2)
    ('a, b and c', 'a, b and 3 more')
    """
    words = list(items)
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most:,} more"]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}"


def shape_text(shape: Iterable[int]) -> str:
    return "×".join(map(str, shape))
