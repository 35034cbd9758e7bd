"""What a fit found, apart from how it is shown or saved."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.fitting.replayed import Replay
from plants.claims.lines import Stack


@dataclass(frozen=True, eq=False, repr=False)
class Fitted:
    stack: str  # fuel_cell or electrolyzer
    source: Path
    columns: dict[str, str]  # how each quantity was read
    statistics: dict[str, float]
    parameters: pd.DataFrame  # of the stack as measured, before any scaling
    residuals: pd.DataFrame  # fitted minus measured
    settings: Stack  # the whole stack, as the parameter file gives it
    values: dict[str, Any]  # the parameter file, by dotted key
    origins: dict[str, str]  # for each key: given, fitted, held, derived, scaled or assumed, and how
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    replays: tuple[Replay, ...] = ()  # of the logs that were fitted; none for a curve

    @property
    def sources(self) -> list[Path]:
        """Every file of measurements."""
        return [each.source for each in self.replays] or [self.source]

    @property
    def measured(self) -> str:
        """What was measured, as the start of a sentence."""
        return "voltage and temperature are" if self.replays else "the voltage is"
