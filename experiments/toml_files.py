"""Reading the TOML that users write, in files and after `--set`."""

import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cosim.data import read_text
from cosim.errors import InputError

_MAX_CHARACTERS = 1_000_000


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    if len(text) > _MAX_CHARACTERS:
        raise InputError(
            f"{path}: too large for a settings file; the limit is {_MAX_CHARACTERS:,} characters"
        )
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: not valid TOML: nested too deeply") from None
    except tomllib.TOMLDecodeError as error:
        hint = ""
        if any(word in str(error) for word in ("Unescaped", "hex value")):
            hint = " Put a Windows path in single quotes, or write it with forward slashes."
        elif any(quote in text for quote in "“”‘’"):
            hint = " The file has curly quotes; TOML needs straight ones."
        elif "\u00a0" in text:
            hint = " The file has non-breaking spaces, as text pasted from a web page does; retype them."
        elif "```" in text:
            hint = " Remove the ``` lines that came with the pasted text."
        raise InputError(f"{path}: not valid TOML: {error}.{hint}") from None


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """KEY=VALUE pairs. A value is TOML if it can be read as such, and otherwise text."""
    changes = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise InputError(f"--set {assignment}: write KEY=VALUE, as in --set plant.preset=physical")
        try:
            changes[key] = tomllib.loads(f"value = {text}")["value"]
        except (tomllib.TOMLDecodeError, RecursionError):
            changes[key] = text
    return changes
