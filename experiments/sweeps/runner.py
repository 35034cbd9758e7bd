"""Runs a list of cases, and returns one tidy row for each."""

import pickle
from array import array
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cosim.errors import CosimError, InputError
from cosim.run import Run, load_run
from experiments.output.shell import progress_bar
from experiments.sweeps.agenda import Agenda, describe
from experiments.sweeps.cases import Case
from experiments.sweeps.dispatch import check_workers, outcomes
from experiments.sweeps.folder import RUNS, Folder, open_folder
from experiments.sweeps.task import cause

_LISTED = 10


class RunsFailed(CosimError):
    """Some runs failed, and the rest finished. `table` has a row for each, with the cause under `error`."""

    table: pd.DataFrame


def failures(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The labels and cause of each failed row."""
    labels = list(table.columns[: table.columns.get_loc("status")])
    return table.loc[table["status"] == "failed", [*labels, "error"]].to_dict("records")


def failure_text(table: pd.DataFrame) -> str:
    failed = failures(table)
    lines = [f"{len(failed):,} of {len(table):,} runs failed:"]
    for row in failed[:_LISTED]:
        error = row.pop("error")
        lines.append(f"  {describe(row)}: {error}")
    if len(failed) > _LISTED:
        lines.append(f"  and {len(failed) - _LISTED:,} more; see the table's error column")
    return "\n".join(lines)


def raise_failures(table: pd.DataFrame) -> None:
    if (table["status"] == "failed").any():
        error = RunsFailed(failure_text(table))
        error.table = table
        raise error


def _file(key: str) -> str:
    return f"{RUNS}/{key}.h5"


class _Results:
    """KPIs by key, held as bare numbers."""

    def __init__(self, agenda: Agenda, on_disk: bool) -> None:
        self._plan, self._on_disk = agenda, on_disk
        self._whole: dict[str, bool] = {}  # by KPI, whether it is a count
        self.labels = list(dict.fromkeys(name for labels, _ in agenda.rows for name in labels))
        self.values: dict[str, array] = {}
        self.errors: dict[str, str] = {}
        self.reduced: dict[str, Any] = {}

    def add(self, key: str, kpis: dict[str, float]) -> None:
        if not self._whole:
            if taken := [name for name in self.labels if name in kpis]:
                raise InputError(f"'{taken[0]}' is a KPI, so it cannot be a label")
            self._whole = {name: isinstance(value, int) for name, value in kpis.items()}
        self.values[key] = array("d", [kpis[name] for name in self._whole])

    def table(self) -> pd.DataFrame:
        keys, none = [key for _, key in self._plan.rows], [np.nan] * len(self._whole)
        kpis = pd.DataFrame(np.array([self.values.get(key, none) for key in keys]), columns=list(self._whole))
        if all(key in self.values for key in keys):
            kpis = kpis.astype({name: "int64" for name, whole in self._whole.items() if whole})
        labels = pd.DataFrame({name: [row.get(name) for row, _ in self._plan.rows] for name in self.labels})
        status = [
            "complete" if k in self.values else "failed" if k in self.errors else "pending" for k in keys
        ]
        about = {
            "currency": [self._plan.jobs[key].currency for key in keys],
            "error": [self.errors.get(key, "") for key in keys],
            "file": [_file(key) if self._on_disk and key in self.values else "" for key in keys],
        }
        return pd.concat([labels, pd.DataFrame({"status": status}), kpis, pd.DataFrame(about)], axis=1)


def _recall(agenda: Agenda, folder: Folder, results: _Results, key: str) -> bool:
    """Take the run from the folder, if it is there and whole."""
    if (kpis := folder.stored_kpis(_file(key))) is None:
        return False
    if agenda.reduce:
        try:
            results.reduced[key] = pickle.loads(agenda.reduce)(load_run(folder.path / _file(key)))
        except Exception as error:
            results.errors[key] = cause(error)
            return True
    results.add(key, kpis)
    return True


def _run(agenda: Agenda, folder: Folder | None, workers: int | None, scheduler: str | None) -> pd.DataFrame:
    results, missing = _Results(agenda, folder is not None), []
    with progress_bar("Runs", len(agenda.jobs)) as advance:
        for key in agenda.jobs:
            if folder and _recall(agenda, folder, results, key):
                advance()
            else:
                missing.append(key)
        if folder:
            folder.begin()
            folder.write_results(results.table(), results.labels)
        days = sum(agenda.jobs[key].profiles.days for key in missing)
        stream = outcomes(missing, lambda key: agenda.task(key, folder is not None), days, workers, scheduler)
        try:
            with closing(stream):
                for key, outcome in stream:
                    if folder and outcome.file:
                        folder.write(_file(key), outcome.file)
                    if outcome.reduced:
                        results.reduced[key] = pickle.loads(outcome.reduced)
                    if outcome.error:
                        results.errors[key] = outcome.error
                    else:
                        results.add(key, outcome.kpis)
                    advance()
        except (KeyboardInterrupt, CosimError) as error:
            if folder and results.values:
                error.add_note(
                    f"{len(results.values):,} of {len(agenda.jobs):,} runs are kept in {folder.path}. "
                    "The same command does the rest."
                )
            raise
        finally:
            table = results.table()
            if folder and missing:
                folder.write_results(table, results.labels)
    if agenda.reduce:
        reduced = np.empty(len(table), dtype=object)
        for row, (_, key) in enumerate(agenda.rows):
            reduced[row] = results.reduced.get(key)
        table["reduced"] = reduced
    table.attrs.update(runs=len(agenda.jobs), reused=len(agenda.jobs) - len(missing))
    return table


@contextmanager
def study(
    kind: str,
    cases: Iterable[Case],
    out: str | Path | None,
    workers: int | None,
    scheduler: str | None,
    reduce: Callable[[Run], Any] | None = None,
) -> Iterator[tuple[pd.DataFrame, Folder | None]]:
    """Run the cases, and keep the folder locked while the caller adds its own files."""
    check_workers(workers, scheduler)
    with closing(Agenda(cases, reduce)) as agenda, open_folder(out, kind) as folder:
        yield _run(agenda, folder, workers, scheduler), folder


def run_cases(
    cases: Iterable[Case],
    *,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    reduce: Callable[[Run], Any] | None = None,
    allow_failures: bool = False,
) -> pd.DataFrame:
    """One row for each case, in order: its labels, `status`, the KPIs, `currency`, `error` and `file`.

    Cases that are the same run are made once. With `out`, runs are kept there and reused; without it nothing
    is. `reduce(run)` runs on the worker and fills the column `reduced`; `lambda run: run` gives the runs.
    When all have been tried, a failure raises RunsFailed, unless `allow_failures`.
    """
    with study("sweep", cases, out, workers, scheduler, reduce) as (table, _):
        if not allow_failures:
            raise_failures(table)
        return table
