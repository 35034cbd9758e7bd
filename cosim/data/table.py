"""Finds the table in a file: its header and body, between any title and footer."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, compress, islice, pairwise, zip_longest
from typing import cast

import numpy as np

from cosim.data.cells import Kind, kind, quoted
from cosim.data.delimited import SAMPLE_ROWS, Bulk, Row, is_data
from cosim.data.limits import MAX_CELLS, MAX_COLUMNS
from cosim.data.units import is_unit
from cosim.data.wallclock import Seconds
from cosim.errors import InputError

_CHUNK_ROWS = 256
_MOST_RAGGED = 100
_SUMMARY = re.compile(r"\W*(total|sum|mean|average|avg|min|max|gesamt|mittel|合计|总计|平均)", re.IGNORECASE)


class RowError(InputError):
    """A fault of some rows that says nothing about the others."""

    def __init__(self, rows: Seconds, column: int, text: Callable[[int], str]) -> None:
        """`text` gives the message for one of the rows."""
        super().__init__(text(int(rows[0])))
        self.rows, self.column, self.text = rows, column, text

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return InputError, self.args  # a worker sends the message back, not the table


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
    ragged: dict[int, str] = field(default_factory=dict)  # why each line of a wrong width is left blank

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

    def only(self, kept: np.ndarray) -> "Table":
        columns = ["\n".join(compress(column.split("\n"), kept)) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[kept])

    def with_cells(self, column: int, cells: Iterable[str]) -> "Table":
        return replace(self, columns=[*self.columns[:column], "\n".join(cells), *self.columns[column + 1 :]])

    def error(self, row: int, column: int, cause: str) -> InputError:
        """A fault that one cell shows. `cause` continues a sentence that the cell begins."""
        header = self.across[row % len(self.across)] if self.across and column else self.headers[column]
        cell = self.columns[column].split("\n", row + 1)[row]
        place = f"{self.source}, {self.rows_text(row)}, column {quoted(header)}"
        return InputError(self.ragged.get(self.lines[row]) or f"{place}: {quoted(cell)} {cause}")

    def refuse(self, rows: Seconds, column: int, cause: str | Callable[[int], str]) -> None:
        """Raises a RowError if there are any such rows."""
        if len(rows):
            why = cause if callable(cause) else lambda _: cause
            raise RowError(rows, column, lambda row: str(self.error(row, column, why(row))))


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


def gather(rows: Iterator[Row | Bulk], source: str, separator: str | None) -> Table:
    head = cast(list[Row], list(islice(rows, SAMPLE_ROWS)))
    if any(len(cells) > MAX_COLUMNS for _, cells in head):
        raise InputError(f"{source}: the table has more than the limit of {MAX_COLUMNS:,} columns")
    body = _survey(head, source, separator)
    top, first = _find_header(head, body)
    header_rows = [cells for _, cells in head[top:first]]
    headers = _headers(header_rows, body.width)
    parts: list[list[str]] = [[] for _ in headers]
    lines: list[Seconds] = []
    ragged: dict[int, str] = {}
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
            cells = tuple(_fitted(row, body, len(headers), source, separator, ragged) for row in chunk)
            if len(ragged) > min(_MOST_RAGGED, (count + len(chunk)) / 4):
                raise InputError(next(iter(ragged.values())))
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
    margin = _margin([cells for _, cells in head[:top] + held[end:]])
    columns = ["\n".join(parts.pop(0)) for _ in headers]
    return Table(source, headers, columns, np.concatenate(lines), separator, margin, notes, (), ragged)


def _margin(rows: list[list[str]]) -> str:
    """The title and footer as text. A row of names over another row adds lines of `name: value`."""
    lines = [" ".join(cells) for cells in rows]
    for names, values in pairwise(rows):
        if len(names) > 1 and {kind(name) for name in names} <= {"text", "blank"}:
            lines += map("{}: {}".format, names, values)
    return "\n".join(lines)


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
    filled = [row for row in keyed if body.numbers_beside_key(head[row][1])] or keyed
    anchor = next((row for row in filled if len(head[row][1]) == body.width), filled[0])
    above = range(anchor - 1, -1, -1)
    below = range(anchor, keyed[:4][-1]) if body.key_kind == "stamp" else ()  # a title may begin with a date
    headers = (row for row in chain(above, below) if body.is_header(head[row][1]))
    # Failing that, a meter's number may head its column.
    named = (row for row in above if body.kind_at_key(head[row][1]) == "text" and head[row][1][1:])
    found = next(chain(headers, named), None)
    if found is None:
        return keyed[0], keyed[0]
    labels = [cell.strip() for column, cell in enumerate(head[found][1]) if column != body.key]
    labels = [cell for cell in labels if kind(cell) != "blank" or cell == "-"]
    top = found
    if 2 * sum(cell == "-" or is_unit(cell) for cell in labels) > len(labels):
        # Names stand above their units, on as many rows as it takes to tell the columns apart.
        while top and body.is_header(above_it := head[top - 1][1]) and len(above_it) >= len(labels):
            top -= 1
            names = [name for name in _names([cells for _, cells in head[top:found]]) if name]
            if len(set(names)) == len(names):
                break
    return top, found + 1


def _names(rows: list[list[str]]) -> list[str]:
    return [" ".join(" ".join(parts).split()) for parts in zip_longest(*rows, fillvalue="")]


def _headers(rows: list[list[str]], width: int) -> list[str]:
    if not rows:
        return [f"column {number}" for number in range(1, width + 1)]
    headers = [
        name if kind(unit) == "blank" else f"{name} [{unit.strip(' ()[]')}]"
        for name, unit in zip_longest(_names(rows[:-1] or rows), rows[-1] if rows[1:] else [], fillvalue="")
    ]
    while not headers[-1]:
        headers.pop()
    return headers


def _fitted(
    row: Row, body: _Body, count: int, source: str, separator: str | None, ragged: dict[int, str]
) -> list[str]:
    """The row's cells under `count` headers. In text, a lost or stray separator would shift them."""
    line, cells = row
    usual = min(body.width, count)
    if separator and len(cells) != usual:
        too_few = body.key + 1 < len(cells) < usual
        if too_few or any(kind(cell) == "number" for cell in cells[usual:]):
            hint = " A number with a comma in it needs quotation marks." * (separator == "," and not too_few)
            ragged[line] = f"{source}, line {line}: {len(cells)} fields where the table has {usual}.{hint}"
            cells = []
    return cells[:count] + [""] * (count - len(cells))
