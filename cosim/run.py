"""The result of a run."""

from __future__ import annotations

import json
import platform
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cosim.rows import LazyFrame
from cosim.signals import RECORD_TABLES, SIGNAL_TABLES

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure


@cache
def _installed() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in (
        "cies-cosim",
        "numpy",
        "pandas",
        "simpy",
        "highspy",
        "pyscipopt",
        "daqp",
        "gurobipy",
        "pvlib",
    ):
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


def versions() -> dict[str, str]:
    return dict(_installed())


def plain(value: Any) -> Any:
    """`value` as it comes back from JSON, so that a saved run equals the one in memory."""
    return json.loads(json.dumps(value))


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """The result of one simulation: a DataFrame for each group of the result file, and the dict `kpis`.

    Tables are indexed by local time. A row is the mean over the interval that starts at its stamp; levels and
    temperatures are those at its end. `plant` is what happened, `commands` what was asked, and `predicted`
    what the linear model expected. `scenario` holds every setting.
    """

    inputs: pd.DataFrame
    forecasts: pd.DataFrame
    commands: pd.DataFrame
    predicted: pd.DataFrame  # what the linear model expected of the command
    plant: pd.DataFrame
    plans: pd.DataFrame
    solver: pd.DataFrame
    events: pd.DataFrame
    kpis: dict[str, float]
    status: str  # complete or incomplete
    controller: str
    seed: int
    scenario: dict[str, Any]  # every setting, resolved
    model: dict[str, Any]  # the linear model that the controller started with
    timezone: str
    step_s: int
    currency: str
    notes: list[str]
    versions: dict[str, str]

    def __repr__(self) -> str:
        return f"<Run of {self.controller}: {len(self.plant)} rows from {self.plant.index[0]}, {self.status}>"

    def _repr_html_(self) -> str:
        from cosim.display import run_html

        return run_html(repr(self).strip("<>"), self.kpis, self.currency, self.notes)

    def plot(self) -> Figure:
        """The balances of electricity and heat (kW) and of hydrogen (Nm³/h) over time, as a Plotly figure."""
        from cosim.balances import plot_balances

        return plot_balances(self.inputs, self.plant, self.step_s)

    def save(self, path: str | Path, *, force: bool = False) -> None:
        """Write an HDF5 file that `load_run` reads. An existing file is replaced only with `force`."""
        from cosim.store import write_result

        write_result(vars(self), Path(path), force)


for _name in SIGNAL_TABLES + RECORD_TABLES:
    setattr(Run, _name, LazyFrame(_name))


def load_run(path: str | Path) -> Run:
    """The `Run` in the file `path`, which `Run.save` or `cosim run --out` wrote."""
    from cosim.store import read_result

    return Run(**read_result(Path(path)))
