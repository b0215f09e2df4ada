"""The ways a call can end without an answer."""

from typing import Any


class ExactctError(Exception):
    """Base of every error that exactct raises on purpose."""


class InputError(ExactctError, ValueError):
    """The input cannot be used. The message names the place and the cause."""


class Infeasible(ExactctError):
    """No table meets the conditions. Raised only with a proof, which `certificate` holds.

    `nearest`, where the caller can compute it, is the closest request that can be met.
    """

    def __init__(self, message: str, certificate: Any = None, nearest: Any = None) -> None:
        super().__init__(message)
        self.certificate = certificate
        self.nearest = nearest


class Undecided(ExactctError):
    """The question has an answer, but it was neither found nor ruled out."""


class OverBudget(Undecided):
    """The work would pass its budget. The message names the alternative."""
