"""Runs a list of cases, and returns one tidy row for each."""

import pickle
import secrets
import sys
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
from experiments.sweeps.dispatch import check_limit, check_workers, outcomes
from experiments.sweeps.folder import RUNS, Folder, open_folder
from experiments.sweeps.in_hand import InHand
from experiments.sweeps.task import Outcome, cause, reduced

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
    """KPIs by key, held as bare numbers. Sites differ in their KPIs, and one that a run lacks is NaN."""

    def __init__(self, agenda: Agenda) -> None:
        self._plan = agenda
        self._kinds: dict[tuple[str, ...], tuple[str, ...]] = {}  # each list of names, held once
        self._fractional: set[str] = set()  # the others are counts
        self.labels = list(dict.fromkeys(name for labels, _ in agenda.rows for name in labels))
        self.values: dict[str, tuple[tuple[str, ...], array]] = {}
        self.errors: dict[str, str] = {}
        self.files: dict[str, str] = {}
        self.reduced: dict[str, Any] = {}

    def add(self, key: str, kpis: dict[str, float]) -> None:
        if taken := [name for name in self.labels if name in kpis]:
            raise InputError(f"'{taken[0]}' is a KPI, so it cannot be a label")
        self._fractional.update(name for name, value in kpis.items() if not isinstance(value, int))
        self.values[key] = self._kinds.setdefault(tuple(kpis), tuple(kpis)), array("d", kpis.values())

    def _kpis(self, keys: list[str]) -> pd.DataFrame:
        kinds = dict.fromkeys(self.values[key][0] for key in keys if key in self.values)
        names = list(dict.fromkeys(name for kind in kinds for name in kind))
        columns = {kind: [names.index(name) for name in kind] for kind in kinds}
        cells = np.full((len(keys), len(names)), np.nan)
        for row, key in enumerate(keys):
            if key in self.values:
                cells[row, columns[self.values[key][0]]] = self.values[key][1]
        kpis = pd.DataFrame(cells, columns=names)
        counts = [name for name in names if name not in self._fractional and kpis[name].notna().all()]
        return kpis.astype(dict.fromkeys(counts, "int64"))

    def table(self) -> pd.DataFrame:
        keys = [key for _, key in self._plan.rows]
        labels = pd.DataFrame({name: [row.get(name) for row, _ in self._plan.rows] for name in self.labels})
        status = [
            "complete" if k in self.values else "failed" if k in self.errors else "pending" for k in keys
        ]
        about = {
            "currency": [self._plan.jobs[key].currency for key in keys],
            "error": [self.errors.get(key, "") for key in keys],
            "file": [self.files.get(key, "") for key in keys],
        }
        return pd.concat(
            [labels, pd.DataFrame({"status": status}), self._kpis(keys), pd.DataFrame(about)], axis=1
        )

    def take(self, key: str, outcome: Outcome, folder: Folder | None) -> None:
        if outcome.error:
            self.errors[key] = outcome.error
            return
        if folder and outcome.file:
            # A run in doubt gets a name under which no later sweep looks for it.
            name = _file(f"{key}-{secrets.token_hex(4)}" if outcome.doubt else key)
            folder.write(name, outcome.file)
            self.files[key] = name
        if outcome.reduced:
            self.reduced[key] = pickle.loads(outcome.reduced)
        self.add(key, outcome.kpis)


def _recall(agenda: Agenda, folder: Folder, results: _Results, key: str) -> bool:
    """Take the run from the folder, if it is there and whole."""
    if (kpis := folder.stored_kpis(_file(key))) is None:
        return False
    if agenda.reduce:
        try:
            results.reduced[key] = reduced(agenda.reduce, load_run(folder.path / _file(key)))
        except Exception as error:
            results.errors[key] = cause(error)
            return True
    results.add(key, kpis)
    results.files[key] = _file(key)
    return True


def _run(
    agenda: Agenda, folder: Folder | None, workers: int | None, scheduler: str | None, limit_s: float | None
) -> pd.DataFrame:
    results, missing = _Results(agenda), []
    rows: dict[str, list[int]] = {key: [] for key in agenda.jobs}
    for row, (_, key) in enumerate(agenda.rows):
        rows[key].append(row)
    in_hand = InHand(lambda key: describe(agenda.rows[rows[key][0]][0]) or f"case {rows[key][0] + 1}")
    doubted = False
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
        stream = outcomes(
            missing,
            lambda key: agenda.task(key, folder is not None),
            days,
            workers,
            scheduler,
            limit_s,
            in_hand,
        )
        try:
            with closing(stream), in_hand.reporting():
                for key, outcome in stream:
                    results.take(key, outcome, folder)
                    if folder:
                        folder.note(rows[key], results.files.get(key, ""), outcome.error, outcome.kpis)
                    if folder and outcome.doubt and not doubted:
                        print(
                            f"Note: your code {outcome.doubt}, so such runs are never reused.",
                            file=sys.stderr,
                        )
                        doubted = True
                    advance()
        except (KeyboardInterrupt, CosimError) as error:
            if in_hand.since_s:
                error.add_note(in_hand.text())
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
        values = np.empty(len(table), dtype=object)
        for row, (_, key) in enumerate(agenda.rows):
            values[row] = results.reduced.get(key)
        table["reduced"] = values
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
    run_limit_s: float | None = None,
) -> Iterator[tuple[pd.DataFrame, Folder | None]]:
    """Run the cases, and keep the folder locked while the caller adds its own files."""
    check_workers(workers, scheduler)
    check_limit(run_limit_s)
    with closing(Agenda(cases, reduce)) as agenda, open_folder(out, kind) as folder:
        yield _run(agenda, folder, workers, scheduler, run_limit_s), folder


def run_cases(
    cases: Iterable[Case],
    *,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    reduce: Callable[[Run], Any] | None = None,
    allow_failures: bool = False,
    run_limit_s: float | None = None,
) -> pd.DataFrame:
    """One row for each case, in order: its labels, `status`, the KPIs, `currency`, `error` and `file`.

    Cases that are the same run are made once. With `out`, runs are kept there and reused; without it nothing
    is. `reduce(run)` runs on the worker and fills the column `reduced`; `lambda run: run` gives the runs.
    `workers` is a number of local processes, and `scheduler` the address of a Dask scheduler instead.
    A run that takes more than `run_limit_s` seconds is stopped and fails.
    When all have been tried, a failure raises RunsFailed, unless `allow_failures`.
    """
    with study("sweep", cases, out, workers, scheduler, reduce, run_limit_s) as (table, _):
        if not allow_failures:
            raise_failures(table)
        return table
