"""CSV and xlsx output in which text stays text."""

import io
import json
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.errors import InputError
from cosim.files import check_destination, replacing
from cosim.run import Run
from cosim.signals import RECORD_TABLES, SIGNAL_TABLES
from cosim.units import unit_of

_SHEET_ROWS = 1_048_575
_FORMULA = re.compile(r"^(?=\s*[=+\-@]|[\t\r])")


def _defused(cell: Any) -> Any:
    """A spreadsheet runs CSV text that starts like a formula, unless an apostrophe comes first."""
    return _FORMULA.sub("'", cell) if isinstance(cell, str) else cell


def undefused(cell: str) -> str:
    """The text that a cell of our own CSV stands for."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell[1:]) else cell


def _safe(table: pd.DataFrame) -> pd.DataFrame:
    safe = table.rename(columns=_defused)
    for name in safe.columns[[not pd.api.types.is_numeric_dtype(kind) for kind in safe.dtypes]]:
        safe[name] = safe[name].map(_defused)
    return safe


def write_csv(table: pd.DataFrame, path: Path, force: bool, float_format: str | None = None) -> None:
    """Write the columns, not the index."""
    with replacing(path, force) as draft:
        _safe(table).to_csv(draft, index=False, float_format=float_format, lineterminator="\n")


def write_xlsx(tables: Mapping[str, pd.DataFrame], path: Path, force: bool) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return None if isinstance(value, float) and not math.isfinite(value) else value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
        text.data_type = "s"  # openpyxl would store text that starts with = as a formula
        return text

    if (rows := max(map(len, tables.values()))) > _SHEET_ROWS:
        raise InputError(f"{path}: a sheet holds {_SHEET_ROWS:,} rows and this run has {rows:,}. Export CSV.")
    book = Workbook(write_only=True)
    with replacing(path, force) as draft:
        try:
            for name, table in tables.items():
                sheet = book.create_sheet(name)
                sheet.freeze_panes = "B2"
                for row in (table.columns, *table.itertuples(index=False)):
                    sheet.append([cell(value) for value in row])
                sheet.close()
            book.save(content := io.BytesIO())
        except BaseException as error:
            with suppress(Exception):  # left open, it would fail again at exit, with a traceback
                sheet.close()
            if type(error).__name__ == "SerialisationError":  # a full disk, where openpyxl writes with lxml
                raise OSError(f"there is no room for its sheets ({error})") from None
            raise
        draft.write_bytes(content.getbuffer())


def flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nested settings as (dotted key, value); a list is given as JSON."""
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", json.dumps(value) if isinstance(value, list) else value


def _stamped(table: pd.DataFrame) -> pd.DataFrame:
    """With its times as ISO text, since a spreadsheet's dates hold no UTC offset."""
    return table.set_axis(pd.Index([time.isoformat() for time in table.index], name="time")).reset_index()


def export_run(run: Run, out: Path, force: bool) -> list[Path]:
    """Write `run` as `out`'s suffix asks, and return the files written."""
    suffix = out.suffix.lower()
    if suffix not in (".csv", ".xlsx", "") and not out.is_dir():
        raise InputError(f"{out}: export to a .csv file, an .xlsx file or a folder")
    if suffix == ".csv":
        prefixes = {name: "" if name == "plant" else f"{name}." for name in SIGNAL_TABLES}
        wide = pd.concat([getattr(run, name).add_prefix(prefix) for name, prefix in prefixes.items()], axis=1)
        files = {out: _stamped(wide)}
    else:
        about = {
            "status": run.status,
            "notes": run.notes,
            **run.scenario,
            "seed": run.seed,
            "versions": run.versions,
        }
        kpis = [(name, value, unit_of(name, run.currency)) for name, value in run.kpis.items()]
        tables = {
            "kpis": pd.DataFrame(kpis, columns=["kpi", "value", "unit"]),
            **{name: _stamped(getattr(run, name)) for name in SIGNAL_TABLES + RECORD_TABLES},
            "scenario": pd.DataFrame(flattened(about), columns=["setting", "value"], dtype=object),
        }
        if suffix == ".xlsx":
            check_destination(out, force)
            write_xlsx(tables, out, force)
            return [out]
        files = {out / f"{name}.csv": table for name, table in tables.items()}
    for path in files:
        check_destination(path, force)
    with ExitStack() as together:  # none appears until all are written
        for path, table in files.items():
            draft = together.enter_context(replacing(path, force))
            _safe(table).to_csv(draft, index=False, lineterminator="\n")
    return list(files)
