"""The steps of the loop, and the grid of control steps that they lay over a run."""

import math
from dataclasses import dataclass
from datetime import timedelta
from typing import Self

from pydantic import Field, model_validator

from cosim.clock import local, utc_s
from cosim.errors import InputError
from cosim.profiles import Profiles
from cosim.settings import Settings
from cosim.units import DAY_S, HOUR_S

OFFSET_STEP_S = 900  # (73) is defined on 15-minute means
MAX_DAYS = 11_000
MAX_ROWS = 6_000_000


class Timing(Settings):
    """The steps of the plant, the controller and the result: the keys of a scenario's `[time]` table."""

    plant_step_s: int = Field(default=60, ge=1, description="Step in which the plant is simulated.")
    control_step_s: int = Field(
        default=900, ge=60, description="Time between two commands. It divides an hour."
    )
    record_step_s: int | None = Field(
        default=None,
        ge=1,
        description="Step of the result's rows. Default: the control step, or the largest part of it "
        "that divides 15 minutes, over which the offsets are defined.",
    )
    plan_hour: int = Field(default=0, ge=0, le=23, description="Local hour at which each day is planned.")
    window_h: float = Field(default=4, gt=0, le=24, description="Reach of the intra-day forecast.")

    @property
    def row_s(self) -> int:
        """The step of the result's rows."""
        return self.record_step_s or math.gcd(self.control_step_s, OFFSET_STEP_S)

    @property
    def window_steps(self) -> int:
        """The number of control steps in the intra-day forecast."""
        return max(1, round(self.window_h * HOUR_S / self.control_step_s))

    @model_validator(mode="after")
    def _steps_nest(self) -> Self:
        row = "record_step_s" if self.record_step_s else "the step of the result's rows"
        for name, step_s, whole, whole_s in (
            ("control_step_s", self.control_step_s, "an hour", HOUR_S),
            (row, self.row_s, "control_step_s", self.control_step_s),
            (row, self.row_s, "15 minutes", OFFSET_STEP_S),
            ("plant_step_s", self.plant_step_s, row, self.row_s),
        ):
            if whole_s % step_s:
                raise ValueError(f"{name} ({step_s} s) must divide {whole} ({whole_s} s)")
        return self


@dataclass(frozen=True)
class StepGrid:
    """The whole control steps, counted from local midnight, that lie inside the profiles."""

    start_s: int
    step_s: int
    count: int
    day_edges: tuple[int, ...]  # the steps at which a plan is made, then `count`

    @classmethod
    def over(cls, profiles: Profiles, timing: Timing) -> "StepGrid":
        step_s, zone = timing.control_step_s, profiles.timezone
        day = local(profiles.start_s, zone).date()
        start_s = profiles.start_s + (utc_s(day, zone) - profiles.start_s) % step_s
        count = (profiles.end_s - start_s) // step_s
        if count < 1:
            raise InputError(f"the profiles hold no whole control step of {step_s} s")
        if count * step_s > MAX_DAYS * DAY_S or count * step_s // timing.row_s > MAX_ROWS:
            raise InputError(
                f"the run is too long: the limits are {MAX_DAYS:,} days and {MAX_ROWS:,} result rows. "
                "Lower --days or raise time.record_step_s."
            )
        edges = [0]
        while (edge := (utc_s(day, zone, timing.plan_hour) - start_s) // step_s) < count:
            if edge > edges[-1]:
                edges.append(edge)
            day += timedelta(1)
        return cls(start_s, step_s, count, (*edges, count))

    def time_s(self, step: int) -> int:
        return self.start_s + step * self.step_s
