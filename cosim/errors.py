"""Failures that the command line reports as one message, without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class CosimError(Exception):
    """A failure whose message is complete. Exit status 1."""


class InputError(CosimError, ValueError):
    """Bad input. The message names the file, the place and the cause. Exit status 2."""


class ControllerError(InputError):
    """A controller raised, or returned something that is not a usable command."""


class PlantError(CosimError):
    """The plant's equations could not be solved."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them all."""
    choices = list(known)
    near = get_close_matches(word, choices, n=1) or [c for c in choices if c.startswith(word.lower())]
    return f"Did you mean '{near[0]}'?" if near else f"Choose from: {', '.join(choices)}."
