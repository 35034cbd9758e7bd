"""The rows of CSV and its relatives."""

import csv
import io
from collections.abc import Iterator
from itertools import chain, islice
from typing import TypeAlias

from cosim.data.cells import kind
from cosim.data.limits import MAX_ROWS
from cosim.errors import InputError

Row: TypeAlias = tuple[int, list[str]]  # line number and cells

SAMPLE_ROWS = 300
_BLOCK_CHARS = 1 << 20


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
    return (
        " "
        if any(is_data(line.split()) for line in head) and not any("," in line for line in head[-1:])
        else ","
    )


def is_data(cells: list[str]) -> bool:
    kinds = [kind(cell) for cell in islice(cells, 40)]
    return len(kinds) > 1 and ("stamp" in kinds or kinds.count("number") > 1)


def text_rows(text: str, separator: str, source: str) -> Iterator[Row]:
    """Every row that is not blank."""
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{source}: the file has more than the limit of {MAX_ROWS:,} lines")
    reader = csv.reader(
        chain.from_iterable(_blocks(text, source)), delimiter=separator, skipinitialspace=True
    )
    line = 1
    try:
        for cells in reader:
            joined = "".join(cells)
            if "\n" in joined:
                if any(is_data(part.split(separator)) for part in joined.split("\n")[1:]):
                    raise InputError(f"{source}, line {line}: a quotation mark is not closed")
                cells = [cell.replace("\n", " ") for cell in cells]
            if joined and not joined.isspace():
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{source}, line {line}: a cell is too long, or a quotation mark is not closed"
        ) from None


def _blocks(text: str, source: str) -> Iterator[io.StringIO]:
    # One StringIO of the whole text would take four bytes a character.
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK_CHARS) + 1 or len(text)
        if end - start > 2 * _BLOCK_CHARS:
            line = text.count("\n", 0, end - 1) + 1
            raise InputError(f"{source}, line {line}: longer than the limit of {_BLOCK_CHARS:,} characters")
        yield io.StringIO(text[start:end])
        start = end
