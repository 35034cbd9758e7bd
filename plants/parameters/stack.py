"""What the two stacks' tables share."""

from typing import Literal, Self

from pydantic import Field, model_validator

from cosim.model import Line
from cosim.settings import Settings

# The ambient at which a thermal state loses just what the stack's heat loss line gives.
REFERENCE_AMBIENT_C = 20.0


def require_below(table: Settings, low: str, high: str) -> None:
    if getattr(table, low) >= getattr(table, high):
        raise ValueError(f"{low} ({getattr(table, low):g}) must be below {high} ({getattr(table, high):g})")


class StackSettings(Settings):
    """Each stack redeclares the fields that have no default here."""

    enabled: bool = Field(True, description="False removes the stack from the site.")
    min_kw: float
    max_kw: float
    temperature_c: float
    min_valid_c: float
    max_valid_c: float
    heat_loss_kw: float
    heat_loss_slope_kw_k: float
    hydrogen_slope_nm3_kwh: float
    hydrogen_intercept_nm3_h: float
    heat_slope: float
    heat_intercept_kw: float
    hydrogen_scale: float = Field(
        1.0,
        gt=0,
        le=2,
        description="Factor on the true hydrogen flow, to plant a known bias. The published line does not "
        "know of it, a fitted one does, and heat is unchanged.",
    )
    shape: Literal["equations", "lines"] = Field(
        "equations",
        description="`lines` makes the true stack its published lines times `hydrogen_scale`, with no "
        "thermal state or ageing, so that a planted bias is the only error.",
    )

    @property
    def hydrogen_line(self) -> Line:
        return Line(self.hydrogen_slope_nm3_kwh, self.hydrogen_intercept_nm3_h)

    @property
    def heat_line(self) -> Line:
        return Line(self.heat_slope, self.heat_intercept_kw)

    @property
    def heat_loss_line(self) -> Line:
        return Line(self.heat_loss_slope_kw_k, self.heat_loss_kw)

    @property
    def conductance_kw_k(self) -> float:
        """Loss per kelvin above ambient, for a stack with a thermal state."""
        return max(self.heat_loss_line(REFERENCE_AMBIENT_C), 0.0) / (self.temperature_c - REFERENCE_AMBIENT_C)

    def require_valid(self, name: str, temperature_c: float) -> None:
        if not self.min_valid_c <= temperature_c <= self.max_valid_c:
            raise ValueError(
                f"{name} ({temperature_c:g} °C) is outside the range of the voltage equations, "
                f"min_valid_c to max_valid_c ({self.min_valid_c:g} to {self.max_valid_c:g} °C)"
            )

    @model_validator(mode="after")
    def _ranges_are_ordered(self) -> Self:
        require_below(self, "min_kw", "max_kw")
        self.require_valid("temperature_c", self.temperature_c)
        return self


class ThermalSettings(Settings):
    enabled: bool = Field(False, description="Give the stack a temperature that moves. On in `physical`.")
    heat_capacity_kj_k: float
    starts_warm: bool = Field(True, description="Begin a run at the operating temperature, else at `cold_c`.")
    cold_c: float = Field(20.0, ge=-40, le=100, description="Initial temperature unless it starts warm.")


class AgeingSettings(Settings):
    enabled: bool = Field(False, description="Let the cell voltage drift with use. On in `physical`.")
    running_uv_h: float
    start_uv: float
    end_of_life_mv: float
    initial_health: float = Field(1.0, ge=0, le=1, description="Health when a run begins; 1 is new.")
