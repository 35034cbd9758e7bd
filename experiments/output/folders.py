"""Tables and figures as the files of a folder."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.files import check_destination
from experiments.output.spreadsheets import write_csv
from experiments.output.style import save_figure

Writers = dict[str, Callable[..., None]]  # by file name; each takes a path and `force`


def writers(
    tables: Mapping[str, pd.DataFrame],
    figures: Mapping[str, Any],
    kinds: Sequence[str] = ("png", "pdf"),
    digits: int | None = None,
    dpi: int = 150,
) -> Writers:
    """Each table as CSV, to `digits` significant digits or in full, and each figure in each of `kinds`."""
    form = f"%.{digits}g" if digits else None
    files: Writers = {f"{name}.csv": partial(write_csv, t, float_format=form) for name, t in tables.items()}
    return files | {f"{n}.{k}": partial(save_figure, f, dpi=dpi) for n, f in figures.items() for k in kinds}


def write_folder(folder: Path, files: Writers, force: bool) -> list[Path]:
    """Nothing is written if any of the files would be refused."""
    for name in files:
        check_destination(folder / name, force)
    for name, write in files.items():
        write(folder / name, force=force)
    return [folder / name for name in files]
