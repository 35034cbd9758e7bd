"""Finds the table in a file: its header and body, between any title and footer."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import cast

import numpy as np

from cosim.data.cells import Kind, kind, narrow, quoted
from cosim.data.delimited import SAMPLE_ROWS, Bulk, Row, find_separator, is_data, text_rows
from cosim.data.limits import MAX_CELLS, MAX_COLUMNS, MAX_FILE_BYTES
from cosim.data.text import decode, read_bytes
from cosim.data.units import is_unit
from cosim.data.wallclock import Seconds
from cosim.data.workbook import sheet_rows
from cosim.errors import InputError

_CHUNK_ROWS = 256
_SUMMARY = re.compile(r"\W*(total|sum|mean|average|avg|min|max|gesamt|mittel|合计|总计|平均)", re.IGNORECASE)
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as xlsx or CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"%PDF": "a PDF file, not a table",
    b"\x89HDF": "an HDF5 file, not a table",
    b"PAR1": "a Parquet file. Save it as CSV, or pass it to profiles_from_frame",
}


@dataclass(frozen=True, eq=False)
class Table:
    source: str
    headers: list[str]
    columns: list[str]  # each one's cells joined by newlines, which takes far less memory than a list
    lines: Seconds
    separator: str | None = None  # None for a workbook or a frame
    margin: str = ""  # the title and footer
    notes: tuple[str, ...] = ()
    across: tuple[str, ...] = ()  # the headers of a day's values, once one day a row is unfolded

    def cells(self, column: int) -> list[str]:
        return self.columns[column].split("\n")

    def sample(self, column: int) -> list[str]:
        """The first cells that are not blank."""
        head = (match[0] for match in islice(re.finditer(".+", self.columns[column]), 2000))
        return list(islice((cell for cell in head if kind(cell) != "blank"), 50))

    def rows_text(self, first: int, last: int | None = None, joint: str = "to") -> str:
        word = "line" if self.separator else "row"
        if last is None or self.lines[first] == self.lines[last]:
            return f"{word} {self.lines[first]}"
        low, high = sorted((self.lines[first], self.lines[last]))
        return f"{word}s {low} {joint} {high}"

    def error(self, row: int, column: int, cause: str) -> InputError:
        """A fault in one cell. `cause` continues a sentence that the cell begins."""
        header = self.across[row % len(self.across)] if self.across and column else self.headers[column]
        cell = self.columns[column].split("\n", row + 1)[row]
        return InputError(
            f"{self.source}, {self.rows_text(row)}, column {quoted(header)}: {quoted(cell)} {cause}"
        )


def open_table(path: Path, encoding: str | None = None, sheet: str | None = None) -> Table:
    data = read_bytes(path, MAX_FILE_BYTES)
    if data.startswith(b"PK\x03\x04"):
        with sheet_rows(data, str(path), sheet) as (title, rows):
            return _gather(rows, f"{path}, sheet '{title}'", None)
    for mark, what in _FOREIGN.items():
        if data.startswith(mark):
            raise InputError(f"{path}: this is {what}.")
    text = narrow(decode(data, str(path), encoding))
    del data
    separator = find_separator(text)
    table = _gather(text_rows(text, separator, str(path)), str(path), separator)
    return table if text.endswith("\n") else _noting_a_cut(table, text.count("\n") + 1)


def _noting_a_cut(table: Table, last_line: int) -> Table:
    """An interrupted download turns a last 1234.5 into 12, and leaves no line end."""
    *before, last = table.columns[-1][-2000:].split("\n")[1:] or [""]
    if table.lines[-1] != last_line or len(before) < 2 or not 0 < len(last) < min(map(len, before)):
        return table
    note = f"line {last_line} ends in {quoted(last)}, shorter than the cells above it: is the file cut off?"
    return replace(table, notes=(*table.notes, note))


@dataclass(frozen=True)
class _Body:
    """What the data rows have in common."""

    key: int  # the column that every data row fills
    key_kind: Kind
    width: int

    def kind_at_key(self, cells: list[str]) -> Kind:
        return kind(cells[self.key]) if self.key < len(cells) else "blank"

    def numbers_beside_key(self, cells: list[str]) -> int:
        return sum(kind(cell) == "number" for column, cell in enumerate(cells) if column != self.key)

    def is_header(self, cells: list[str]) -> bool:
        filled = [cell for cell in cells if kind(cell) != "blank"]
        numbers = self.numbers_beside_key(cells)
        if self.kind_at_key(cells) == "blank":
            return len(cells) > 1 and bool(filled) and (not numbers or numbers >= 23)
        named = self.kind_at_key(cells) == "text" and not cells[self.key].strip()[0].isdigit()
        return named and len(filled) > 1 and (not numbers or numbers >= 23)  # a day's hours may be numbers

    def is_footer(self, cells: list[str]) -> bool:
        """A last row that may be damaged data is not a footer, so that its fault is reported."""
        if any(_SUMMARY.match(cell) for cell in cells[: self.key + 1]):
            return True
        if self.kind_at_key(cells) == self.key_kind:
            return self.key_kind == "stamp" and len(cells) == 1  # as an interrupted download leaves it
        labelled = self.kind_at_key(cells) == "text" and not cells[self.key].strip()[0].isdigit()
        short = len([cell for cell in cells if cell.strip()]) < self.width
        return not self.numbers_beside_key(cells) or (labelled and short and self.key_kind == "stamp")


def _gather(rows: Iterator[Row | Bulk], source: str, separator: str | None) -> Table:
    head = cast(list[Row], list(islice(rows, SAMPLE_ROWS)))
    if any(len(cells) > MAX_COLUMNS for _, cells in head):
        raise InputError(f"{source}: the table has more than the limit of {MAX_COLUMNS:,} columns")
    body = _survey(head, source, separator)
    top, first = _find_header(head, body)
    header_rows = [cells for _, cells in head[top:first]]
    headers = _headers(header_rows, body.width)
    parts: list[list[str]] = [[] for _ in headers]
    lines: list[Seconds] = []
    count = 0

    def add(numbers: Sequence[int], columns: Iterable[str]) -> None:
        nonlocal count
        count += len(numbers)
        if count * len(headers) > MAX_CELLS:
            raise InputError(f"{source}: the table has more than the limit of {MAX_CELLS:,} cells")
        lines.append(np.array(numbers))
        for part, column in zip(parts, columns, strict=True):
            part.append(column)

    def keep(chunk: list[Row]) -> None:
        # Joined exports repeat their header, and comments may stand anywhere.
        chunk = [row for row in chunk if row[1] not in header_rows and row[1][0][:2] != "# "]
        if not chunk:
            return
        numbers, cells = zip(*chunk, strict=True)
        if set(map(len, cells)) != {len(headers)} or body.width != len(headers):
            cells = tuple(_fitted(row, body, len(headers), source, separator) for row in chunk)
        add(numbers, map("\n".join, zip(*cells, strict=True)))

    held: list[Row] = []  # the last rows, which may be a footer
    for row in chain(head[first:], rows):
        if not isinstance(row, Bulk):
            held.append(row)
        elif len(row.columns) == len(headers) == body.width:
            keep(held)
            held = []
            add(row.lines, row.columns)
        else:
            held += row.rows()
        if len(held) > SAMPLE_ROWS + _CHUNK_ROWS:
            keep(held[:-SAMPLE_ROWS])
            held = held[-SAMPLE_ROWS:]
    held, body_rows = held[-SAMPLE_ROWS:], held[:-SAMPLE_ROWS]
    keep(body_rows)
    end = len(held)
    while end and body.is_footer(held[end - 1][1]):
        end -= 1
    keep(held[:end])
    if not lines:
        raise InputError(f"{source}: found no rows of data")
    word = "line" if separator else "row"
    notes = tuple(
        f"{len(part)} {what} {word}(s) from {word} {part[0][0]} are skipped: {quoted(' '.join(part[0][1]))}"
        for what, part in (("title", head[:top]), ("footer", held[end:]))
        if part
    )
    margin = "\n".join(" ".join(cells) for _, cells in head[:top] + held[end:])
    columns = ["\n".join(parts.pop(0)) for _ in headers]
    return Table(source, headers, columns, np.concatenate(lines), separator, margin, notes)


def _survey(head: list[Row], source: str, separator: str | None) -> _Body:
    data = [cells for _, cells in head if is_data(cells)]
    if not data:
        if not head:
            raise InputError(f"{source}: the file is empty")
        line, cells = head[min(1, len(head) - 1)]
        raise InputError(
            f"{source}: found no rows of data. A row holds a date and a number, or two numbers, in separate "
            f"columns; line {line} is {quoted((separator or ' ').join(cells))}."
        )
    seen = Counter((column, kind(cell)) for cells in data for column, cell in enumerate(cells[:40]))
    # The leftmost column that mostly holds stamps, or else numbers.
    key, key_kind = min(
        (place for place in seen if place[1] in ("stamp", "number")),
        key=lambda place: (2 * seen[place] <= len(data), place[1] != "stamp", place[0]),
    )
    widths = Counter(map(len, reversed(data)))
    width = min(widths, key=lambda count: (-widths[count], count))
    return _Body(key, key_kind, width if separator else max(widths))


def _find_header(head: list[Row], body: _Body) -> tuple[int, int]:
    """The header's rows, as a slice of `head`. It is empty where the table has none."""
    keyed = [row for row, (_, cells) in enumerate(head) if body.kind_at_key(cells) == body.key_kind]
    anchor = next((row for row in keyed if body.numbers_beside_key(head[row][1])), keyed[0])
    above = range(anchor - 1, -1, -1)
    found = next((row for row in above if body.is_header(head[row][1])), None)
    if found is None and body.key_kind == "stamp":  # a title may begin with a date
        found = next((row for row in range(anchor, keyed[:4][-1]) if body.is_header(head[row][1])), None)
    if found is None:  # a meter's number may head its column
        found = next(
            (row for row in above if body.kind_at_key(head[row][1]) == "text" and head[row][1][1:]), None
        )
    if found is None:
        return keyed[0], keyed[0]
    labels = [
        cell for column, cell in enumerate(head[found][1]) if column != body.key and kind(cell) != "blank"
    ]
    of_units = 2 * sum(map(is_unit, labels)) > len(labels)
    if of_units and found and body.is_header(names := head[found - 1][1]) and len(names) >= len(labels):
        return found - 1, found + 1
    return found, found + 1


def _headers(rows: list[list[str]], width: int) -> list[str]:
    if not rows:
        return [f"column {number}" for number in range(1, width + 1)]
    headers = [" ".join(cell.split()) for cell in rows[0]]
    for units in rows[1:]:
        headers += [""] * (len(units) - len(headers))
        for column, unit in enumerate(units):
            if kind(unit) != "blank":
                headers[column] += f" [{unit.strip(' ()[]')}]"
    while not headers[-1]:
        headers.pop()
    return headers


def _fitted(row: Row, body: _Body, count: int, source: str, separator: str | None) -> list[str]:
    """The row's cells under `count` headers. In text, a lost or stray separator would shift them."""
    line, cells = row
    usual = min(body.width, count)
    if separator and len(cells) != usual:
        too_few = body.key + 1 < len(cells) < usual
        if too_few or any(kind(cell) == "number" for cell in cells[usual:]):
            hint = " A number with a comma in it needs quotation marks." if separator == "," else ""
            raise InputError(
                f"{source}, line {line}: {len(cells)} fields where the table has "
                f"{usual}.{'' if too_few else hint}"
            )
    return cells[:count] + [""] * (count - len(cells))
