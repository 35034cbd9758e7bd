"""A pandas frame as a table, so that it gets the same checks as a file."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from cosim.data.cells import as_text
from cosim.data.table import Table
from cosim.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

SOURCE = "the frame"


def frame_table(frame: pd.DataFrame) -> Table:
    """Its rows are numbered from 0, as `iloc` has them."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"profiles come from a pandas DataFrame, not from a {type(frame).__name__}")
    if frame.empty:
        raise InputError(f"{SOURCE} is empty")
    named = [(str(name), cells) for name, cells in frame.items()]
    if frame.index.dtype.kind not in "iu" and not any(name == "time" for name, _ in named):
        named.insert(0, (str(frame.index.name or "time"), frame.index.to_series()))
    margin, columns = "", []
    for _, cells in named:
        if isinstance(cells.dtype, pd.DatetimeTZDtype):
            margin = f"time zone: {cells.dtype.tz}"
        values = cells.astype(object).where(cells.notna(), None).tolist()
        columns.append("\n".join(as_text(value).replace("\n", " ") for value in values))
    return Table(SOURCE, [name for name, _ in named], columns, np.arange(len(frame)), margin=margin)
