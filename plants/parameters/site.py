"""Everything on the site but the stacks."""

from datetime import datetime
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from cosim.settings import Settings
from plants.parameters.points import optional
from plants.parameters.stack import require_below


class CompressorSettings(Settings):
    max_kw: float = Field(
        10.0,
        gt=0,
        description="Electric rating, which limits the electrolyzer, (51). Follows the electrolyzer's size.",
    )
    efficiency: float = Field(
        0.6,
        gt=0,
        le=1,
        description="Ideal work of compression per electricity, (25). Assumed, inside the paper's 0.45-0.75.",
    )
    exponent: float = Field(
        1.4,
        gt=1,
        le=2,
        description="Adiabatic exponent of hydrogen in the work of compression, (25). Assumed.",
    )
    inlet_c: float = Field(25.0, ge=-50, le=150, description="Gas temperature before each stage. Assumed.")
    inlet_mpa: float = Field(
        1.6, gt=0, description="Suction pressure; by default that of the paper's electrolyzer."
    )
    follows_tank: bool = Field(
        False, description="Deliver at the tank's present pressure, not its rated one. On in `physical`."
    )
    booster: bool = Field(
        False,
        description="Charge the work of raising dispensed gas from a tank below `dispensing_mpa`. "
        "On in `physical`.",
    )
    dispensing_mpa: float = Field(35.0, gt=0, le=100, description="Pressure at which vehicles are refuelled.")


class TankSettings(Settings):
    capacity_kg: float | None = optional(
        gt=0,
        description="Hydrogen in the tank at its rated pressure, by this table's gas law. The volume "
        "follows.",
    )
    volume_m3: float = Field(5.0, gt=0, description="Inner volume. Follows `capacity_kg`.")
    rated_mpa: float = Field(
        45.0,
        gt=0,
        le=100,
        description="Pressure of the full tank. The tank's level, its state of hydrogen (SOH), is its "
        "pressure over this.",
    )
    temperature_c: float = Field(
        25.0, ge=-50, le=100, description="Constant temperature of the stored gas. Assumed."
    )
    gas: Literal["constant_z", "real"] = Field(
        "constant_z",
        description="Whether the gas has the constant compressibility `z`, (27), or follows Lemmon's "
        "equation for hydrogen as in `physical`.",
    )
    z: float = Field(
        1.1, ge=0.5, le=2, description="Compressibility factor: the gas's volume over that of an ideal gas."
    )
    min_soh: float = Field(
        0.05,
        ge=0,
        le=1,
        description="State of hydrogen, or pressure over rated, below which nothing is drawn.",
    )
    max_soh: float = Field(1.0, gt=0, le=1, description="State of hydrogen above which nothing is stored.")
    initial_soh: float = Field(0.5, ge=0, le=1, description="State of hydrogen when a run begins. Assumed.")
    second_port: bool = Field(
        False,
        description="Let the electrolyzer run during hydrogen demand, which the paper's one port forbids.",
    )
    max_sale_kg_h: float | None = optional(
        gt=0, description="Fastest sale at `costs.h2_sale_per_kg`. Default: a full tank in an hour."
    )
    max_sale_kg_day: float | None = optional(ge=0, description="Most sold in a local day. Default: no limit.")

    @model_validator(mode="after")
    def _band_is_ordered(self) -> Self:
        require_below(self, "min_soh", "max_soh")
        return self


class BatterySettings(Settings):
    enabled: bool = Field(True, description="False removes the battery, as does a capacity of 0.")
    capacity_kwh: float = Field(2000.0, ge=0, description="Energy stored at a state of charge (SOC) of 1.")
    max_charge_kw: float = Field(
        1000.0,
        ge=0,
        description="Highest charging power at the terminals. It does not follow the capacity.",
    )
    max_discharge_kw: float = Field(1000.0, ge=0, description="Highest discharging power at the terminals.")
    charge_efficiency: float = Field(0.95, gt=0, le=1, description="Energy stored per energy put in.")
    discharge_efficiency: float = Field(
        0.97, gt=0, le=1, description="Energy given out per energy taken from store."
    )
    min_soc: float = Field(0.2, ge=0, le=1, description="State of charge at which discharging stops.")
    max_soc: float = Field(0.85, gt=0, le=1, description="State of charge at which charging stops.")
    initial_soc: float = Field(0.5, ge=0, le=1, description="State of charge when a run begins. Assumed.")
    self_discharge_pct_day: float = Field(
        0.0, ge=0, lt=100, description="Share of the energy above `min_soc` that is lost in a day."
    )
    backs_up: bool = Field(
        True, description="At the import limit, carry the demand instead of following the command."
    )

    @model_validator(mode="after")
    def _band_is_ordered(self) -> Self:
        require_below(self, "min_soc", "max_soc")
        return self


class BoilerSettings(Settings):
    max_kw: float = Field(200.0, ge=0, description="Highest electric power. 0 means no boiler.")
    efficiency: float = Field(0.9, gt=0, le=1, description="Heat per electricity, (30).")
    paid_dumping: bool = Field(
        False, description="Let heaters make heat that nothing can take while the import price is negative."
    )


class HeatRecoverySettings(Settings):
    efficiency: float = Field(
        0.86,
        ge=0,
        le=1,
        description="Share of a stack's heat, after its loss to the ambient, that can serve the demand, "
        "(9), (22).",
    )
    electrolyzer_min_kw: float = Field(
        0.0, ge=0, description="Least recovery that the controller may schedule while it runs, (42). Assumed."
    )
    fuel_cell_min_kw: float = Field(
        0.0, ge=0, description="Least recovery that the controller may schedule while it runs, (48). Assumed."
    )
    max_kw: float = Field(
        1000.0,
        gt=0,
        description="Most that is recovered from one stack, (42), (48). Assumed not to bind; grows with the "
        "larger stack.",
    )


class GridSettings(Settings):
    max_import_kw: float = Field(
        1500.0,
        ge=0,
        description="Most power that the connection takes from the grid. 0 is a site off the grid.",
    )
    max_export_kw: float = Field(1500.0, ge=0, description="Most power that it feeds into the grid.")


class Outage(Settings):
    start: datetime = Field(
        description="Local date and time at which the grid fails, unless it has an offset."
    )
    hours: float = Field(ge=1 / 3600, le=1e6, description="How long it lasts.")
    announced: bool = Field(False, description="Tell the controller beforehand.")

    @field_validator("start", mode="before")
    @classmethod
    def _is_not_a_number(cls, start: Any) -> Any:
        # Pydantic would read an hour such as 14 as seconds since 1970, and the outage would never come.
        if isinstance(start, int | float) or (isinstance(start, str) and start.replace(".", "").isdigit()):
            raise ValueError(f"give a date and time such as 2025-07-15T14:00:00, not {start}")
        return start


class SensorSettings(Settings):
    """Errors in what the controller observes. Noise is one standard deviation, white and Gaussian."""

    soc_noise: float = Field(
        0.0, ge=0, le=1, description="Standard deviation of the reading of the battery's state of charge."
    )
    soc_bias: float = Field(
        0.0, ge=-1, le=1, description="Added to the reading of the battery's state of charge."
    )
    soh_noise: float = Field(
        0.0, ge=0, le=1, description="Standard deviation of the reading of the tank's state of hydrogen."
    )
    soh_bias: float = Field(
        0.0, ge=-1, le=1, description="Added to the reading of the tank's state of hydrogen."
    )
    temperature_noise_k: float = Field(
        0.0, ge=0, le=50, description="Standard deviation of stack temperatures."
    )
    temperature_bias_k: float = Field(0.0, ge=-50, le=50, description="Added to stack temperatures.")
    meter_noise: float = Field(
        0.0, ge=0, le=1, description="Standard deviation of each flow, as a share of it."
    )
    meter_bias: float = Field(0.0, gt=-1, le=1, description="Added to each flow, as a share of it.")
