"""Which column or rows of a table a user's words mean."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches

import numpy as np

from cosim.data.cells import kind, quoted
from cosim.data.table import Table
from cosim.errors import InputError


def plain(header: str) -> str:
    """A header without its case, spacing and punctuation."""
    return re.sub(r"[\W_]", "", _folded(header))


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().rstrip(".")


def spaced(header: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)


def _matching(wanted: str, labels: Sequence[str]) -> list[int]:
    """The labels that equal `wanted`, or else those that have its words."""
    key, parts = plain(wanted), map(re.escape, re.findall(r"[^\W_]+", wanted))
    words = re.compile(r"(?<![^\W_])" + r"[\W_]*".join(parts) + r"(?![^\W_])", re.I)
    for matches in (
        wanted.__eq__,
        lambda label: plain(label) == key,
        lambda label: key and words.search(label),
        lambda label: key and words.search(spaced(label)),
    ):
        if found := [place for place, label in enumerate(labels) if matches(label)]:
            return found
    return []


def find_column(table: Table, wanted: str | int, among: list[int] | None = None) -> int:
    """By number, by header, or by a part that only one header has."""
    among = list(range(len(table.headers))) if among is None else among
    if isinstance(wanted, int) and wanted - 1 in among:
        return wanted - 1
    text, headers = str(wanted), [table.headers[column] for column in among]
    if len(found := [among[place] for place in _matching(text, headers)]) == 1:
        return found[0]
    if found:
        raise InputError(f"{table.source}: {quoted(text)} fits several columns: {listing(table, found)}")
    near = get_close_matches(text, headers, n=1)
    hint = f"Did you mean {quoted(near[0])}?" if near else f"It has {listing(table, among)}."
    raise InputError(f"{table.source}: there is no column {wanted!r}. {hint}")


def rows_where(table: Table, where: Mapping[str, str | int]) -> Table:
    """The rows whose cells, by header, equal what is wanted or else have its words."""
    for header, wanted in where.items():
        column = find_column(table, header)
        cells = [cell.strip() for cell in table.cells(column)]
        labels = list(dict.fromkeys(cells))
        chosen = [label for label in labels if _folded(label) == _folded(str(wanted))]
        if not chosen and re.fullmatch(r"[^\W\d][\w .]*", str(wanted)):  # 1 is no part of 1.5, nor A+ of A-
            chosen = [labels[place] for place in _matching(str(wanted), labels)]
        if not chosen:
            raise InputError(
                f"{table.source}: no row has {wanted!r} in column {quoted(table.headers[column])}. "
                f"It begins with {', '.join(map(quoted, labels[:8]))}."
            )
        kept = np.isin(cells, chosen) | np.isin(table.lines, list(table.ragged))
        note = f"only the {kept.sum():,} rows with {' or '.join(map(quoted, chosen[:8]))} are read"
        table = replace(table.only(kept), notes=(*table.notes, note))
    return table


def telling_apart(table: Table, among: list[int], first: int, second: int) -> str:
    """Advice for two rows that may be of different meters or registers."""
    pairs = ((table.headers[c], *(table.cells(c)[row].strip() for row in (first, second))) for c in among)
    found = [pair for pair in pairs if pair[1] != pair[2] and "text" in map(kind, pair[1:])]
    if not found:
        return " If the table holds several series, choose the rows of one with `where`."
    header, one, other = found[0]
    return f' Choose rows with `where = {{ "{header}" = "{one}" }}`, or "{other}".'


def listing(table: Table, columns: list[int]) -> str:
    shown = ", ".join(f"{quoted(table.headers[column])} ({column + 1})" for column in columns[:20])
    return shown + (f" and {len(columns) - 20} more" if len(columns) > 20 else "")
