"""The rows of CSV and its relatives."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice, pairwise
from typing import TypeAlias

from cosim.data.cells import kind, shape
from cosim.data.limits import MAX_ROWS
from cosim.errors import InputError

Row: TypeAlias = tuple[int, list[str]]  # line number and cells

SAMPLE_ROWS = 300
_BLOCK_CHARS = 1 << 20
_BULK_ROWS = 2000  # so few that their cells stay in the processor's cache
_LONGEST_PLAIN_LINE = 20_000


@dataclass(frozen=True)
class Bulk:
    """Many plain rows at once, which spares a long file the work for each row."""

    lines: range
    columns: list[str]  # each one's cells joined by newlines

    def rows(self) -> list[Row]:
        cells = zip(*(column.split("\n") for column in self.columns), strict=True)
        return list(zip(self.lines, map(list, cells), strict=True))


def find_separator(text: str) -> str:
    head = [line[:20_000] for line in text[:_BLOCK_CHARS].split("\n") if line.strip()][:SAMPLE_ROWS]
    counts = {
        mark: sum(
            is_data(next(csv.reader([line], delimiter=mark, skipinitialspace=True)))
            for line in head
            if mark in line
        )
        for mark in "\t;|,"
    }
    if best := max(counts.values()):
        # Decimal commas also cut a line into numbers, so the comma comes last.
        return next(mark for mark, count in counts.items() if 2 * count >= best)
    return " " if any(is_data(line.split()) for line in head) and "," not in head[-1] else ","


def is_data(cells: list[str]) -> bool:
    kinds = [kind(cell) for cell in islice(cells, 40)]
    return len(kinds) > 1 and ("stamp" in kinds or kinds.count("number") > 1)


def text_rows(text: str, separator: str, source: str) -> Iterator[Row | Bulk]:
    """Every row that is not blank. The first `SAMPLE_ROWS` and the last lines come one by one."""
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{source}: the file has more than the limit of {MAX_ROWS:,} lines")
    if '"' in text:  # a cell may then span lines
        yield from _rows(_blocks(text, source), 1, separator, source)
        return
    line, count = 1, 0
    for block in _blocks(text, source):
        lines = block.split("\n")
        # Margins leave titles, headers and footers to the careful way.
        first, last = 0 if count >= SAMPLE_ROWS else 2 * SAMPLE_ROWS, len(lines) - SAMPLE_ROWS - 1
        last = max(first, last)
        for start, end in pairwise((0, *range(first, last, _BULK_ROWS), last, len(lines))):
            part = lines[start:end]
            if first < end <= last and count >= SAMPLE_ROWS and (columns := _plain_columns(part, separator)):
                yield Bulk(range(line + start, line + end), columns)
                continue
            for row in _rows(["\n".join(part)], line + start, separator, source):
                count += 1
                yield row
        line += len(lines) - 1


def _plain_columns(lines: list[str], separator: str) -> list[str] | None:
    """The columns of lines that all hold as many bare numbers and stamps, which need no closer look."""
    text = "\n".join(lines)
    if not text.isascii() or separator == " ":
        return None
    # Every line has one of few shapes.
    forms = set(shape(text).split("\n"))
    plain = rf"9[-+9.,;|\t:/TZ ]{{0,{_LONGEST_PLAIN_LINE}}}"
    widths = {form.count(separator) + 1 for form in forms}
    if len(widths) > 1 or any(not re.fullmatch(plain, form) or separator + " " in form for form in forms):
        return None
    cells, width = text.replace("\n", separator).split(separator), widths.pop()
    return ["\n".join(cells[column::width]) for column in range(width)]


def _rows(blocks: Iterable[str], first_line: int, separator: str, source: str) -> Iterator[Row]:
    reader = csv.reader(
        chain.from_iterable(map(io.StringIO, blocks)), delimiter=separator, skipinitialspace=True
    )
    line = first_line
    try:
        for cells in reader:
            joined = "".join(cells)
            if "\n" in joined:
                if any(is_data(part.split(separator)) for part in joined.split("\n")[1:]):
                    raise InputError(f"{source}, line {line}: a quotation mark is not closed")
                cells = [cell.replace("\n", " ") for cell in cells]
            if joined and not joined.isspace():
                yield line, cells
            line = first_line + reader.line_num
    except csv.Error:
        raise InputError(
            f"{source}, line {line}: a cell is too long, or a quotation mark is not closed"
        ) from None


def _blocks(text: str, source: str) -> Iterator[str]:
    # One StringIO of the whole text would take four bytes a character.
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK_CHARS) + 1 or len(text)
        if end - start > 2 * _BLOCK_CHARS:
            line = text.count("\n", 0, end - 1) + 1
            raise InputError(f"{source}, line {line}: longer than the limit of {_BLOCK_CHARS:,} characters")
        yield text[start:end]
        start = end
