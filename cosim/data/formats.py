"""A file or a pandas frame as a table, so that all get the same checks."""

from __future__ import annotations

import io
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from cosim.data.cells import as_text, narrow, quoted
from cosim.data.delimited import find_separator, text_rows
from cosim.data.limits import MAX_FILE_BYTES, MAX_ROWS, MAX_WORKBOOK_CELLS
from cosim.data.table import Table, gather
from cosim.data.text import decode, read_bytes
from cosim.data.workbook import damage_reported, sheet_rows
from cosim.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

# By their first bytes.
_FOREIGN = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    rb"PK.{28}mimetypeapplication/vnd.oasis": "an OpenDocument file",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd": "compressed",
    rb"PK\x03\x04.{26}[^\0]{1,99}?\.csv": "a ZIP archive",
    rb"%PDF": "a PDF file",
    rb"\x89HDF|CDF[\1\2\5]": "an HDF5 or NetCDF file",
    rb"ARROW1": "a Feather file",
    rb"MATLAB \d\.\d MAT": "a MATLAB file",
    rb"SQLite format": "an SQLite database",
    rb"\s*(?i:<\?xml|<!doctype|<html|<table|<feed)": "XML or a web page",
    rb'\s*(\{\s*"|\[\s*[{\[])': "JSON",
    rb"100,NEM1[23],|200,\w{10},[^\n]*\n300,": "Australian NEM12 or NEM13 meter data",
    rb"LOCATION,[^\n]*\nDESIGN COND": "an EPW file, which belongs in `profiles.weather.file`",
}


def open_table(path: Path, encoding: str | None = None, sheet: str | None = None) -> Table:
    data = read_bytes(path, MAX_FILE_BYTES)
    for mark, what in _FOREIGN.items():
        if re.match(rb"(?:\xef\xbb\xbf)?(?:%b)" % mark, data[:1000], re.DOTALL):
            raise InputError(
                f"{path}: this is {what}. Tables are read from CSV, TSV, xlsx and Parquet files."
            )
    if data.startswith(b"PK\x03\x04"):
        with sheet_rows(data, str(path), sheet) as (title, rows):
            return gather(rows, f"{path}, sheet '{title}'", None)
    idle = ("it is no workbook, so `sheet` has no effect",) * (sheet is not None)
    if data.startswith(b"PAR1"):
        return replace(frame_table(_parquet(data, path), str(path)), notes=idle)
    text = narrow(decode(data, str(path), encoding))
    del data
    separator = find_separator(text)
    table = gather(text_rows(text, separator, str(path)), str(path), separator)
    table = replace(table, notes=table.notes + idle)
    return table if text.endswith("\n") else _noting_a_cut(table, text.count("\n") + 1)


def _noting_a_cut(table: Table, last_line: int) -> Table:
    """An interrupted download turns a last 1234.5 into 12, and leaves no line end."""
    *before, last = table.columns[-1][-2000:].split("\n")[1:] or [""]
    if table.lines[-1] != last_line or len(before) < 2 or not 0 < len(last) < min(map(len, before)):
        return table
    note = f"line {last_line} ends in {quoted(last)}, shorter than the cells above it: is the file cut off?"
    return replace(table, notes=(*table.notes, note))


def _parquet(data: bytes, path: Path) -> pd.DataFrame:
    try:
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise InputError(f"{path}: reading a Parquet file needs `pip install pyarrow`") from None
    with damage_reported(str(path), "a Parquet file"):
        file = ParquetFile(io.BytesIO(data))
        if (rows := file.metadata.num_rows) > MAX_ROWS or rows * len(file.schema) > MAX_WORKBOOK_CELLS:
            raise InputError(f"{path}: over the limit of {MAX_ROWS:,} rows or {MAX_WORKBOOK_CELLS:,} cells")
        return file.read().to_pandas()


def frame_table(frame: pd.DataFrame, source: str = "the frame") -> Table:
    """Its rows are numbered from 0, as `iloc` has them."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"profiles come from a pandas DataFrame, not from a {type(frame).__name__}")
    if frame.empty:
        raise InputError(f"{source} is empty")
    named = [(str(name), cells) for name, cells in frame.items()]
    if frame.index.dtype.kind not in "iu" and not any(name == "time" for name, _ in named):
        named.insert(0, (str(frame.index.name or "time"), frame.index.to_series()))
    margin, columns = "", []
    for _, cells in named:
        if isinstance(cells.dtype, pd.DatetimeTZDtype):
            margin = f"time zone: {cells.dtype.tz}"
        values = cells.astype(object).where(cells.notna(), None).tolist()
        columns.append("\n".join(as_text(value).replace("\n", " ") for value in values))
    return Table(source, [name for name, _ in named], columns, np.arange(len(frame)), margin=margin)
