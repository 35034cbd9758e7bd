"""A column's cells as numbers, whichever marks and signs they are written with."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from cosim.data.cells import by_shape, is_missing, kind, match_number, quoted, shape
from cosim.data.formats import open_table
from cosim.data.table import Table
from cosim.data.units import is_unit
from cosim.errors import InputError
from cosim.units import Array

_OTHER = {".": ",", ",": "."}
_SPACERS = "'’ \u00a0\u202f\u2009"
_PLAIN = re.compile(r" *[-+]?9*\.?9*(?:[eE][-+]?9+)? *")  # what float() takes as it is
_BARE = re.compile(r"(?:-?+9{1,20}+(?:\.9++)?+\n)*+")
_NOT_THOUSANDS = re.compile(r"\.(?:(?!999\n)|(?<=9999\.))")
_VALID = {
    mark: re.compile(
        rf"(?:9*|9{{1,3}}(?:[{_SPACERS}]999)+|9{{1,3}}(?:[{other}]999)+|99?(?:[{other}]99)+[{other}]999)(?:[{mark}]9*)?"
    )
    for mark, other in _OTHER.items()
}


@dataclass(frozen=True, eq=False)
class Numbers:
    values: Array  # NaN where a cell is blank
    label: str  # the unit or currency written in the cells
    notes: tuple[str, ...]


def read_table(
    path: str | Path,
    *,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    faults: dict[str, InputError] | None = None,
) -> dict[str, Array]:
    """The numeric columns of a CSV, TSV, xlsx or Parquet table, by their headers as written.

    A unit in a second header row, or in the cells, joins its header as `name [unit]`. `decimal`, `encoding`
    and `sheet` are as in `[profiles]`. A missing or unreadable value is refused. Given `faults`, such a
    column is all NaN and its error is put there, for a caller that may not need it.
    """
    if decimal not in (None, *_OTHER):
        raise InputError(f"`decimal` is '.' or ',', not {decimal!r}")
    table = open_table(Path(path), encoding, sheet)
    result: dict[str, Array] = {}
    for column, header in enumerate(table.headers):
        if not (first := next((cell for cell in table.sample(column) if kind(cell) == "number"), None)):
            continue
        label = first[slice(*match.span("suffix"))] if (match := match_number(shape(first))) else ""
        name, fault, values = header or f"column {column + 1}", None, np.full(len(table.lines), np.nan)
        try:
            numbers = parse_numbers(table, column, decimal)
            label, blank = numbers.label, np.flatnonzero(np.isnan(numbers.values))
            table.refuse(blank, column, "is not a number. Give the value or delete the row.")
            values = numbers.values
        except InputError as error:
            fault = error
        if (name := f"{name} [{label}]" if label else name) in result:
            fault = InputError(f"{table.source}: two columns are headed {quoted(name)}")
        if fault:
            if faults is None:
                raise fault
            faults[name], values = fault, values * np.nan
        result[name] = values
    return result


def parse_numbers(table: Table, column: int, decimal: str | None) -> Numbers:
    text = table.columns[column] + "\n"
    forms = shape(text)
    # The usual case, kept fast: bare numbers, and any point shown to be a decimal point.
    is_clear = "." not in forms or _NOT_THOUSANDS.search(forms) or "\n0." in text
    if decimal != "," and is_clear and _BARE.fullmatch(forms):
        return Numbers(_bare(text), "", ())
    cells = table.cells(column)
    groups = []
    label = None
    bad = np.zeros(len(cells), bool)
    for form, rows in by_shape(table.columns[column]):
        if is_missing(form):
            continue
        match = match_number(form)
        suffix = cells[rows[0]][slice(*match.span("suffix"))] if match else ""
        if not match or not _marks(match) or (suffix and not is_unit(suffix)) or _signs(match) > 1:
            bad[rows] = True
            continue
        if written := (match["prefix"] or "") + suffix:
            if label not in (None, written):
                raise table.error(int(rows[0]), column, f"has another unit than the cells in {label}")
            label = written
        groups.append((match, rows))
    table.refuse(np.flatnonzero(bad), column, "is not a number")

    firsts = [(match, int(rows[0]), len(rows)) for match, rows in groups if not match["exponent"]]
    mark, notes = _decimal_mark(table, column, firsts, decimal)
    values = np.full(len(cells), np.nan)
    for match, rows in groups:
        texts = [cells[row] for row in rows.tolist()] if len(rows) < len(cells) else cells
        own_mark = mark if not match["exponent"] else "," if "," in match["digits"] else "."
        if own_mark not in _marks(match):
            raise table.error(int(rows[0]), column, f"is not a number with the decimal mark '{mark}'")
        if not _PLAIN.fullmatch(match.string) or (own_mark == "," and "." in match.string):
            start, end = match.start("digits"), max(match.end("digits"), match.end("exponent"))
            plain = str.maketrans(own_mark, ".", _SPACERS + _OTHER[own_mark])
            sign = "-" if _signs(match) and match["sign"] != "+" else ""
            texts = "\n".join([sign + text[start:end] for text in texts]).translate(plain).split("\n")
        values[rows] = np.fromiter(map(float, texts), float, len(texts))
    if (huge := np.isinf(values)).any():
        raise table.error(int(huge.argmax()), column, "is too large")
    return Numbers(values, label or "", notes)


def _bare(text: str) -> Array:
    """Lines of plain decimals. Whole numbers are read several times faster, and one division rounds them
    just as `float` would, since up to 15 digits both its sides are exact."""
    codes = np.frombuffer(text.encode(), np.uint8)
    ends, points = np.flatnonzero(codes == ord("\n")), np.flatnonzero(codes == ord("."))
    if np.diff(ends, prepend=-1).max() > 16:
        return np.fromstring(text, sep="\n")
    values, rows = (
        np.fromstring(text.replace(".", ""), np.int64, sep="\n").astype(float),
        ends.searchsorted(points),
    )
    values[rows] /= (10 ** np.arange(16))[ends[rows] - points - 1]
    return values


def _signs(match: re.Match[str]) -> int:
    return sum(bool(match[name]) for name in ("open", "sign", "inner_sign", "last_sign"))


def _marks(match: re.Match[str]) -> set[str]:
    """The decimal marks with which this shape is a number."""
    return {mark for mark, pattern in _VALID.items() if pattern.fullmatch(match["digits"])}


def _evidence(column: str) -> set[str]:
    """The decimal marks that some cell of a column cannot do without."""
    matches = filter(None, map(match_number, set(shape(column).split("\n"))))
    needed = {marks.pop() for match in matches if not match["exponent"] and len(marks := _marks(match)) == 1}
    # No number begins with a group of zero thousands.
    return needed or {mark for mark in _OTHER if re.search(rf"(?m)^[^\d\n]*0[{mark}]\d+[^\d\n]*$", column)}


def _decimal_mark(
    table: Table, column: int, shapes: list[tuple[re.Match[str], int, int]], given: str | None
) -> tuple[str, tuple[str, ...]]:
    """The column's decimal mark, from its `shapes`: each one's match, first row and count."""
    needed: dict[str, int] = {}
    for match, row, _ in shapes:
        if len(marks := _marks(match)) == 1:
            needed.setdefault(marks.pop(), row)
    # Cells such as 1,022, which are a number with either mark.
    open_shapes = [s for s in shapes if len(_marks(s[0])) == 2 and re.search("[.,]", s[0]["digits"])]
    if given:
        zero_group = open_shapes and re.search(rf"(?m)^[^\d\n]*0[{_OTHER[given]}]\d", table.columns[column])
        if zero_group:
            row = table.columns[column].count("\n", 0, zero_group.start())
            raise table.error(row, column, f"is not a number with the decimal mark '{given}'")
        return given, ()
    if len(needed) == 2:
        first, second = sorted(needed.values())
        raise table.error(second, column, f"has another decimal mark than {table.rows_text(first)}")
    if not open_shapes:
        return next(iter(needed), "."), ()

    marks = set(needed) or _evidence(table.columns[column])
    if not marks:
        others = (text for number, text in enumerate(table.columns) if number != column)
        marks = set().union(*map(_evidence, others))
    if not marks and table.separator in (",", " "):
        marks = {"."} if all("." in match["digits"] for match, _, _ in open_shapes) else set()
    doubtful = open_shapes
    if len(marks) == 1:
        (mark,) = marks
        doubtful = [s for s in open_shapes if _OTHER[mark] in s[0]["digits"]]
        if not doubtful:
            return mark, ()
        # Thousands separators are believed where the column uses them throughout, not in one cell alone.
        digits = [(match["digits"].partition(mark)[0], count) for match, _, count in shapes]
        grouped = sum(count for whole, count in digits if _OTHER[mark] in whole)
        zero_group = re.search(rf"(?m)^[^\d\n]*0[{_OTHER[mark]}]\d", table.columns[column])
        if grouped > 1 and not zero_group and not any("9999" in whole for whole, _ in digits):
            return mark, (f"'{_OTHER[mark]}' is read as a thousands separator",)
    advice = """Set `decimal` to "." or ",", the file's decimal mark."""
    raise table.error(doubtful[0][1], column, f"may hold a decimal mark or a thousands separator. {advice}")
