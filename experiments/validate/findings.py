"""What a validation found, apart from how it is shown or saved."""

from dataclasses import dataclass

import pandas as pd

from plants import PlantSettings


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    """Errors are (line - curve) / curve, in per cent. The column `id` names the claim."""

    plant: PlantSettings
    tolerance_pct: float
    notes: tuple[str, ...]
    claims: pd.DataFrame  # one row for each line, with its verdict
    fits: pd.DataFrame  # the published line beside fitted ones
    pieces: pd.DataFrame  # every segment of those fits
    cases: pd.DataFrame  # the verdict with independent values for calibrated or impossible constants
    windows: pd.DataFrame  # the range of each constant, and of temperature, in which the claim holds
    sweeps: pd.DataFrame  # the points behind `windows`
    curves: pd.DataFrame  # the sampled curves and the lines' values
    flags: pd.DataFrame  # impossible or misstated physics
