"""Reading the TOML that users write, in files and after `--set`."""

import re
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
        raise InputError(f"{path}: not valid TOML: {error}.{_hint(str(error), text)}") from None


def _hint(error: str, text: str) -> str:
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1] if place else text.rpartition("\n")[2]
    if any(word in error for word in ("Unescaped", "hex value")):
        return " Put a Windows path in single quotes, or write it with forward slashes."
    if any(quote in line for quote in "“”‘’"):
        return " The line has curly quotes; TOML needs straight ones."
    if "\u00a0" in line:
        return " The line has non-breaking spaces, as text pasted from a web page does; retype them."
    if "```" in line:
        return " Remove the ``` lines that came with the pasted text."
    if re.search(r"=\s*-?[\d.]+,\d", line):
        return " Write numbers with a decimal point and no thousands separators."
    return ""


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
