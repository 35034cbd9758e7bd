"""Everything on the site but the stacks."""

from datetime import datetime
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from cosim.settings import Settings
from plants.parameters.stack import require_below


class CompressorSettings(Settings):
    max_kw: float = Field(10.0, gt=0, description="Rating, (51); it limits the electrolyzer. Table III.")
    efficiency: float = Field(0.6, gt=0, le=1, description="In (25). Assumed, inside the paper's 0.45-0.75.")
    exponent: float = Field(1.4, gt=1, le=2, description="Adiabatic exponent n of (25). Assumed.")
    inlet_c: float = Field(25.0, ge=-50, le=150, description="Gas temperature before each stage. Assumed.")
    inlet_mpa: float = Field(1.6, gt=0, description="Suction pressure: the electrolyzer's in Table I.")
    follows_tank: bool = Field(
        False, description="Deliver at the tank's present pressure, not its rated one. On in `physical`."
    )
    booster: bool = Field(
        False,
        description="Charge the work of raising dispensed gas from a tank below `dispensing_mpa`. "
        "On in `physical`.",
    )
    dispensing_mpa: float = Field(35.0, gt=0, le=100, description="Refuelling pressure. Section II.")


class TankSettings(Settings):
    volume_m3: float = Field(5.0, gt=0, description="Table III.")
    rated_mpa: float = Field(45.0, gt=0, le=100, description="Pressure at which SOH is 1. Table III.")
    temperature_c: float = Field(25.0, ge=-50, le=100, description="Of the stored gas, constant. Assumed.")
    gas: Literal["constant_z", "real"] = Field(
        "constant_z", description="`z` as in (27), or Lemmon's equation for hydrogen as in `physical`."
    )
    z: float = Field(1.1, ge=0.5, le=2, description="Compressibility factor of (27). Table III.")
    min_soh: float = Field(0.05, ge=0, le=1, description="Nothing is drawn below this. Table III.")
    max_soh: float = Field(1.0, gt=0, le=1, description="Nothing is stored above this. Table III.")
    initial_soh: float = Field(0.5, ge=0, le=1, description="Pressure over rated when a run begins. Assumed.")
    second_port: bool = Field(
        False,
        description="Let the electrolyzer run during hydrogen demand, which the paper's one port forbids.",
    )
    max_sale_kg_h: float | None = Field(
        None, gt=0, description="Fastest sale at `costs.h2_sale_per_kg`. Default: a full tank in an hour."
    )
    max_sale_kg_day: float | None = Field(
        None, ge=0, description="Most sold in a local day. Default: no limit."
    )

    @model_validator(mode="after")
    def _band_is_ordered(self) -> Self:
        require_below(self, "min_soh", "max_soh")
        return self


class BatterySettings(Settings):
    enabled: bool = Field(True, description="False removes the battery, as does a capacity of 0.")
    capacity_kwh: float = Field(2000.0, ge=0, description="Table III.")
    max_charge_kw: float = Field(1000.0, ge=0, description="Table III.")
    max_discharge_kw: float = Field(1000.0, ge=0, description="Table III.")
    charge_efficiency: float = Field(0.95, gt=0, le=1, description="Table III.")
    discharge_efficiency: float = Field(0.97, gt=0, le=1, description="Table III.")
    min_soc: float = Field(0.2, ge=0, le=1, description="Discharging stops here. Table III.")
    max_soc: float = Field(0.85, gt=0, le=1, description="Charging stops here. Table III.")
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
    max_kw: float = Field(200.0, ge=0, description="Electric rating. Table III.")
    efficiency: float = Field(0.9, gt=0, le=1, description="Heat per electricity, (30). Table III.")
    paid_dumping: bool = Field(
        False, description="Let heaters make heat that nothing can take while the import price is negative."
    )


class HeatRecoverySettings(Settings):
    efficiency: float = Field(0.86, ge=0, le=1, description="Of (9) and (22). Table III.")
    electrolyzer_min_kw: float = Field(
        0.0, ge=0, description="Least recovery that the controller may schedule while it runs, (42). Assumed."
    )
    fuel_cell_min_kw: float = Field(
        0.0, ge=0, description="Least recovery that the controller may schedule while it runs, (48). Assumed."
    )
    max_kw: float = Field(
        1000.0, gt=0, description="Most that is recovered from one stack, (42), (48). Assumed not to bind."
    )

    @model_validator(mode="after")
    def _limits_are_ordered(self) -> Self:
        require_below(self, "electrolyzer_min_kw", "max_kw")
        require_below(self, "fuel_cell_min_kw", "max_kw")
        return self


class GridSettings(Settings):
    max_import_kw: float = Field(1500.0, ge=0, description="(59). Table III.")
    max_export_kw: float = Field(1500.0, ge=0, description="(60). Table III.")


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

    soc_noise: float = Field(0.0, ge=0, le=1, description="Standard deviation of the SOC reading.")
    soc_bias: float = Field(0.0, ge=-1, le=1, description="Added to the SOC reading.")
    soh_noise: float = Field(0.0, ge=0, le=1, description="Standard deviation of the SOH reading.")
    soh_bias: float = Field(0.0, ge=-1, le=1, description="Added to the SOH reading.")
    temperature_noise_k: float = Field(
        0.0, ge=0, le=50, description="Standard deviation of stack temperatures."
    )
    temperature_bias_k: float = Field(0.0, ge=-50, le=50, description="Added to stack temperatures.")
    meter_noise: float = Field(
        0.0, ge=0, le=1, description="Standard deviation of each flow, as a share of it."
    )
    meter_bias: float = Field(0.0, gt=-1, le=1, description="Added to each flow, as a share of it.")
