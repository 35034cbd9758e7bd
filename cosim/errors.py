"""Failures that the command line reports as one message, without a traceback."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

_MOST_LISTED = 12


class CosimError(Exception):
    """A failure whose message is complete. Exit status 1."""


class InputError(CosimError, ValueError):
    """Bad input. The message names the file, the place and the cause. Exit status 2."""


class ControllerError(InputError):
    """A controller raised, or returned something that is not a usable command."""


class PlantError(CosimError):
    """The plant's equations could not be solved."""


def shortened(text: str) -> str:
    """At most 80 characters of what a user wrote, for a message."""
    return text if len(text) <= 80 else f"{text[:77]}..."


def nearest(word: str, known: Iterable[str]) -> list[str]:
    """Up to three known words that `word` may misspell or abbreviate."""
    choices, word = {choice.lower(): choice for choice in known}, word.lower()
    parts = set(re.split(r"[\W_]+", word))
    near = (
        get_close_matches(word, choices, n=1, cutoff=0.8)
        or [c for c in choices if sorted(c) == sorted(word)]
        or [c for c in choices if c.startswith(word) or parts <= set(re.split(r"[\W_]+", c))]
    )
    return [choices[choice] for choice in near] if len(near) <= 3 else []


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of the `known` words, or else lists the first dozen."""
    choices = list(known)
    if near := nearest(word, choices):
        return f"Did you mean {' or '.join(map(repr, near))}?"
    more = f" and {len(choices) - _MOST_LISTED} more" * (len(choices) > _MOST_LISTED)
    return f"Choose from: {', '.join(choices[:_MOST_LISTED])}{more}."
