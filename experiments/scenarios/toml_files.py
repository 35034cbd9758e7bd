"""Reading the TOML that users write, in files and after `--set`."""

import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cosim.data import read_text
from cosim.errors import InputError, shortened
from cosim.settings import MAX_DEPTH

_MAX_CHARACTERS = 1_000_000
_MAX_DIGITS = 30
# The parser's time and memory grow with the square of a key's parts.
_LONG_KEY = re.compile(
    rf"""(?m)(?:^|[\[{{,])(?:[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\.){{{MAX_DEPTH}}}"""
)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    if len(text) > _MAX_CHARACTERS:
        raise InputError(
            f"{path}: too large for a settings file; the limit is {_MAX_CHARACTERS:,} characters"
        )
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    try:
        return _parsed(text, str(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}.{_hint(str(error), text)}") from None


def _parsed(text: str, source: str) -> dict[str, Any]:
    """Raises InputError for valid TOML that no setting could take."""

    def at(found: re.Match[str] | None) -> str:
        line = text.count("\n", 0, found.start()) + 1 if found and "\n" in text else 0
        return f"{source}, line {line}" if line else source

    if long_key := _LONG_KEY.search(text):
        raise InputError(f"{at(long_key)}: a key has more than {MAX_DEPTH} parts")
    try:
        tables = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{source}: nested too deeply") from None
    except tomllib.TOMLDecodeError:
        raise
    except ValueError:  # Python's own limit on an integer's digits
        raise InputError(f"{at(re.search(r'[0-9_]{99}', text))}: a number is too large") from None
    _check(tables, "", 0, source)
    return tables


def _check(value: Any, key: str, depth: int, source: str) -> None:
    cause = ""
    if depth + key.count(".") > MAX_DEPTH:
        cause = "is nested too deeply"
    elif "\0" in key or (isinstance(value, str) and "\0" in value):
        cause = "holds a NUL character"
    elif isinstance(value, int) and abs(value) >= 10**_MAX_DIGITS:
        cause = "is too large a number"
    if cause:
        raise InputError(f"{source}: {shortened(key)!r} {cause}")
    if isinstance(value, dict):
        for name, inner in value.items():
            _check(inner, f"{key}.{name}" if key else name, depth, source)
    elif isinstance(value, list):
        for inner in value:
            _check(inner, key, depth + 1, source)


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
            raise InputError(
                f"--set {shortened(assignment)}: write KEY=VALUE, as in --set plant.preset=physical"
            )
        try:
            changes[key] = _parsed(f"value = {text}", f"--set {shortened(key)}")["value"]
        except tomllib.TOMLDecodeError:
            changes[key] = text
    _check(changes, "", 0, "--set")
    return changes
