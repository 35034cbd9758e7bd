"""The rows of an xlsx sheet."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from cosim.data.cells import as_text
from cosim.data.delimited import SAMPLE_ROWS, Row, is_data
from cosim.data.limits import MAX_ROWS, MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS, MAX_WORKBOOK_EXPANSION
from cosim.errors import InputError, suggest


@contextmanager
def sheet_rows(data: bytes, source: str, sheet: str | None) -> Iterator[tuple[str, Iterator[Row]]]:
    """The title and the rows of the named sheet, or of the only one that holds data."""
    import openpyxl

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it drops
        with damage_reported(source):
            _check_size(data, source)
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        try:
            chosen = _choose({page.title: page for page in book.worksheets}, sheet, source)
            yield chosen.title, _rows(chosen, source)
        finally:
            book.close()


@contextmanager
def damage_reported(source: str, what: str = "an xlsx workbook") -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # zipfile, zlib, the XML parser, openpyxl and pyarrow share no base class
        raise InputError(f"{source}: this is not {what}, or it is damaged ({error})") from None


def _check_size(data: bytes, source: str) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    limit = min(MAX_WORKBOOK_BYTES, max(MAX_WORKBOOK_EXPANSION * len(data), 10_000_000))
    if unpacked > limit:
        raise InputError(
            f"{source}: the workbook unpacks to {unpacked / 1e6:,.0f} MB and the limit for its size is "
            f"{limit / 1e6:,.0f} MB. Save the sheet as CSV."
        )


def _choose(pages: dict[str, Any], sheet: str | None, source: str) -> Any:
    if sheet is not None:
        if sheet not in pages:
            raise InputError(f"{source}: there is no sheet '{sheet}'. {suggest(sheet, pages)}")
        return pages[sheet]
    counts = {
        title: sum(is_data(cells) for _, cells in islice(_rows(page, source), SAMPLE_ROWS))
        for title, page in pages.items()
        if page.sheet_state == "visible"
    }
    # A cover sheet may hold a date or two.
    filled = [title for title, count in counts.items() if count >= min(4, max(counts.values())) and count]
    if not filled:
        raise InputError(f"{source}: no sheet holds rows of numbers")
    if len(filled) > 1:
        raise InputError(f"{source}: several sheets hold data ({', '.join(filled)}). Set `sheet`.")
    return pages[filled[0]]


def _rows(page: Any, source: str) -> Iterator[Row]:
    page.reset_dimensions()  # some writers state a wrong size, which would cut the sheet short
    cell_count = 0
    with damage_reported(source):
        for number, values in enumerate(page.iter_rows(values_only=True), 1):
            cell_count += len(values)
            if cell_count > MAX_WORKBOOK_CELLS or number > MAX_ROWS:
                raise InputError(
                    f"{source}: the sheet has more than the limit of {MAX_WORKBOOK_CELLS:,} cells. "
                    "Save it as CSV."
                )
            if values.count(None) < len(values):
                cells = [as_text(value).replace("\n", " ") for value in values]
                while cells and not cells[-1].strip():
                    cells.pop()
                if cells:
                    yield number, cells
