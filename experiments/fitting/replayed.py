"""A log beside what the model does under its current."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.fitting.logs import Read
from plants.fitting.logs import drive
from plants.parameters.electrolyzer import ElectrolyzerSettings


@dataclass(frozen=True, eq=False)
class Replay:
    """The model held against one log. `replay_log` makes it.

    `voltage_rmse_mv`, for one cell, and `temperature_rmse_k` are RMS errors over the rows above 0.01 A/cm².
    `whole_temperature_rmse_k` covers all rows. `series` is a DataFrame of measured and modelled values, and
    `columns` says how each quantity was read.
    """

    source: Path
    voltage_rmse_mv: float
    temperature_rmse_k: float
    whole_temperature_rmse_k: float  # also after a stop, when the sensors need not show the stack
    columns: dict[str, str]
    notes: tuple[str, ...]
    series: pd.DataFrame

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return {name: value for name, value in vars(self).items() if name != "series"}


def replayed(s: ElectrolyzerSettings, read: Read) -> Replay:
    log, notes = read.log, list(read.notes)
    cell_v, temperature_c = drive(s, log)
    on, errors_k = log.running, temperature_c - log.temperature_c
    if outside := np.sum(on & ((temperature_c < s.min_valid_c) | (temperature_c > s.max_valid_c))):
        notes.append(
            f"In {outside} running row(s) the model is outside {s.min_valid_c:.3g} to {s.max_valid_c:.3g} "
            "°C, and uses its voltage at the nearer of them."
        )
    series = {
        "time_s": log.time_s,
        "density_a_cm2": log.density_a_cm2,
        "measured_cell_v": np.where(on, log.cell_v, np.nan),
        "model_cell_v": cell_v,
        "measured_c": log.temperature_c,
        "model_c": temperature_c,
    }
    errors = (1000 * (cell_v - log.cell_v)[on], errors_k, errors_k[on])
    voltage_mv, whole_k, running_k = (float(np.sqrt(np.mean(each**2))) for each in errors)
    return Replay(
        read.source, voltage_mv, running_k, whole_k, read.columns, tuple(notes), pd.DataFrame(series)
    )
