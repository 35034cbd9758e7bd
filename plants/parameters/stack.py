"""What the two stacks' tables share."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from cosim.model import Line
from cosim.plugins import FilePlugin
from cosim.settings import Settings
from plants.parameters.points import CurveOptions, Points, optional
from plants.parameters.tables import read_points

# The ambient at which a thermal state loses just what the stack's heat loss line gives.
REFERENCE_AMBIENT_C = 20.0


def require_below(table: Settings, low: str, high: str) -> None:
    if getattr(table, low) >= getattr(table, high):
        raise ValueError(f"{low} ({getattr(table, low):g}) must be below {high} ({getattr(table, high):g})")


class ThermalSettings(Settings):
    enabled: bool = Field(False, description="Give the stack a temperature that moves. On in `physical`.")
    heat_capacity_kj_k: float
    starts_warm: bool = Field(True, description="Begin a run at the operating temperature, else at `cold_c`.")
    cold_c: float = Field(
        20.0, ge=-40, le=100, description="The stack's temperature when a run begins, unless it starts warm."
    )


class AgeingSettings(Settings):
    enabled: bool = Field(False, description="Let the cell voltage drift with use. On in `physical`.")
    running_uv_h: float
    start_uv: float
    end_of_life_mv: float
    initial_health: float = Field(1.0, ge=0, le=1, description="Health when a run begins; 1 is new.")


class StackSettings(Settings):
    """Each stack redeclares the fields that have no default here."""

    # The field that holds a cell's area.
    AREA: ClassVar[str]

    enabled: bool = Field(True, description="False removes the stack from the site.")
    rated_kw: float | None = optional(
        ge=0.1,
        le=1e6,
        description="The size: power into an electrolyzer's stack, or net out of a fuel cell, at full load. "
        "Cell area, load range, standby, losses, auxiliaries, thermal mass, compressor, lines, capital and "
        "start costs follow it unless they are set. Default: that of the curve, else the paper's.",
    )
    min_load_pct: float | None = optional(
        gt=0, lt=100, description="Minimum load as a datasheet gives it, in per cent of the size."
    )
    curve: FilePlugin | None = optional(
        description="Your own stack in place of the voltage equations: a table with `power_kw`, `h2_kg_h` "
        "and optionally `heat_kw`; `FILE.py:Name`; or `FILE.fmu`. It sets the load range.",
    )
    curve_options: CurveOptions = Field(default_factory=CurveOptions, description="How `curve` is read.")
    curve_points: Points | None = optional(
        description="The steady points of `curve`, filled in from it so that results keep them."
    )
    knots: Points | None = optional(
        description="Your own piecewise line in place of the published ones, for `cosim validate` and for "
        "controllers with published coefficients: a table's file, or its columns. What it leaves out is "
        "fitted at its powers.",
    )
    cells: int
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
    thermal: ThermalSettings
    ageing: AgeingSettings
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
        "thermal state or ageing, so that a planted bias is the only error. `equations` follows "
        "the equations or `curve`.",
    )

    @classmethod
    def papers(cls) -> Self:
        """The paper's stack of this kind."""
        return cls.model_validate({})

    @property
    def area_ratio(self) -> float:
        """The area of all its cells, as a multiple of the paper's stack's."""
        paper = type(self).model_fields
        return self.cells * getattr(self, self.AREA) / (paper["cells"].default * paper[self.AREA].default)

    @property
    def size_kw(self) -> float:
        """The rating that its balance of plant and costs follow. Cells and limits do not change it."""
        if self.rated_kw:
            return self.rated_kw
        if self.curve_points:
            return self.curve_points.power_kw[-1]
        return type(self).model_fields["max_kw"].default

    @property
    def size_ratio(self) -> float:
        """Its size, as a multiple of the paper's stack."""
        return self.size_kw / type(self).model_fields["max_kw"].default

    @property
    def follows_model(self) -> bool:
        """Whether a run steps the user's model with a state, and not just its steady points."""
        return bool(self.curve_points and self.curve_points.has_state and self.curve_options.dynamics)

    @property
    def ages(self) -> bool:
        """Ageing moves the cell voltage, which only the equations have."""
        return self.ageing.enabled and not self.curve_points

    @property
    def has_memory(self) -> bool:
        """Whether a run can leave the steady curve."""
        return self.shape != "lines" and (self.thermal.enabled or self.ages or self.follows_model)

    @property
    def initial_drift_v(self) -> float:
        """How far each cell's voltage has worsened when a run begins."""
        return (1 - self.ageing.initial_health) * self.ageing.end_of_life_mv / 1e3 if self.ages else 0.0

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

    @property
    def cooler_kw_k(self) -> float:
        """Cooling per kelvin above `temperature_c`; 0 stands for an ideal thermostat."""
        return 0.0

    def valid_c(self, temperature_c: float) -> float:
        """The nearest temperature at which the voltage equations hold."""
        return min(max(temperature_c, self.min_valid_c), self.max_valid_c)

    def require_valid(self, name: str, temperature_c: float) -> None:
        if not self.min_valid_c <= temperature_c <= self.max_valid_c:
            raise ValueError(
                f"{name} ({temperature_c:g} °C) is outside the range of the voltage equations, "
                f"min_valid_c to max_valid_c ({self.min_valid_c:g} to {self.max_valid_c:g} °C)"
            )

    @model_validator(mode="before")
    @classmethod
    def _read_columns(cls, values: Any) -> Any:
        """`curve` and `knots` each take a file, columns or a DataFrame."""
        if not isinstance(values, Mapping):
            return values
        values = {k: v.to_dict("list") if hasattr(v, "columns") else v for k, v in values.items()}
        if isinstance(values.get("curve"), Mapping):
            values["curve_points"] = values.pop("curve")
        if isinstance(file := values.get("knots"), str | Path):
            values["knots"] = read_points(Path(file), CurveOptions(), str(file))
        return values

    @model_validator(mode="after")
    def _temperature_is_valid(self) -> Self:
        self.require_valid("temperature_c", self.temperature_c)
        return self
