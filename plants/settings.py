"""The `plant` table of a scenario, and the checks that span its devices."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, Field, field_validator, model_validator

from cosim.costs import Costs
from cosim.errors import InputError, PlantError, suggest
from cosim.plugins import Plugin
from cosim.settings import Settings, merged, nested
from plants.devices.added import Added, AddedSettings
from plants.devices.heat_pump import HeatPumpSettings
from plants.devices.heat_store import HeatStoreSettings
from plants.laws.alkaline import vapour_pressure_bar
from plants.parameters.electrolyzer import ElectrolyzerSettings
from plants.parameters.fuel_cell import FuelCellSettings
from plants.parameters.site import (
    BatterySettings,
    BoilerSettings,
    CompressorSettings,
    GridSettings,
    HeatRecoverySettings,
    Outage,
    SensorSettings,
    TankSettings,
)
from plants.parameters.stack import StackSettings
from plants.presets import PHYSICAL
from plants.sizing import site
from plants.sizing.lines import with_lines
from plants.sizing.scaling import following
from plants.sizing.stack import sized
from plants.steady import curve_of, electrolyzer_point, fuel_cell_point, settled_c

LinearDevice = Literal["electrolyzer", "fuel_cell", "tank", "compressor"]
LINEAR_DEVICES: tuple[LinearDevice, ...] = get_args(LinearDevice)

_MODELS = ("nonlinear", "linear")
_OVERLOAD = 1.1


class PlantSettings(Settings):
    """The site's equipment: the keys of a scenario's `[plant]` table, which `Community` takes."""

    preset: Literal["paper", "physical"] = Field(
        "paper", description="Which defaults to use. Any key that is given wins over its preset."
    )
    model: Annotated[str, Plugin] = Field(
        Plugin("nonlinear"),
        description="`nonlinear`; `linear`, where every device follows the controller's own model; or a "
        "whole plant of yours, as `FILE.py:Name` or an object.",
    )
    linear_devices: tuple[LinearDevice, ...] = Field(
        (), description="Devices that follow the controller's model while the others stay nonlinear."
    )
    local_control: bool = Field(
        False,
        description="The boiler follows the heat demand, and the battery holds the controller's grid band.",
    )
    plain_fits: bool = Field(
        False,
        description="Fit a controller's lines to a new stack, by least squares alone. Otherwise they are "
        "fitted at `ageing.initial_health`, and a hydrogen line over 25 % off is fitted by relative error.",
    )
    electrolyzer: ElectrolyzerSettings = Field(
        default_factory=ElectrolyzerSettings, description="The alkaline electrolyzer."
    )
    fuel_cell: FuelCellSettings = Field(default_factory=FuelCellSettings, description="The PEM fuel cell.")
    compressor: CompressorSettings = Field(
        default_factory=CompressorSettings, description="Hydrogen compression."
    )
    tank: TankSettings = Field(default_factory=TankSettings, description="The hydrogen tank.")
    battery: BatterySettings = Field(default_factory=BatterySettings, description="The battery.")
    boiler: BoilerSettings = Field(default_factory=BoilerSettings, description="The electric boiler.")
    heat_pump: HeatPumpSettings = Field(default_factory=HeatPumpSettings, description="A heat pump.")
    heat_store: HeatStoreSettings = Field(default_factory=HeatStoreSettings, description="A hot-water store.")
    heat_recovery: HeatRecoverySettings = Field(
        default_factory=HeatRecoverySettings, description="Waste heat from the stacks."
    )
    grid: GridSettings = Field(default_factory=GridSettings, description="The grid connection.")
    outages: tuple[Outage, ...] = Field((), description="Times at which the site is an island.")
    sensors: SensorSettings = Field(
        default_factory=SensorSettings, description="Noise and bias; none by default."
    )

    def is_linear(self, device: LinearDevice) -> bool:
        """Whether `device`, one of `LINEAR_DEVICES`, follows the controller's model."""
        return self.model == "linear" or device in self.linear_devices

    def added_devices(self) -> list[Added]:
        """The heat pump and the heat store, if the site has them, each in its initial state."""
        return [d for _, table in self if isinstance(table, AddedSettings) and (d := table.build())]

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, values: Any) -> Any:
        if isinstance(values, Mapping) and values.get("preset") == "physical":
            return merged(nested(PHYSICAL), _given(values))
        return values

    @field_validator("model")
    @classmethod
    def _is_a_known_model(cls, model: Plugin) -> Plugin:
        if not model.is_code and model not in _MODELS:
            raise ValueError(f"there is no model '{model}'. {suggest(model, _MODELS)}")
        return model

    @model_validator(mode="after")
    def _size_and_check(self) -> Self:
        tables = vars(self)  # frozen for everyone else
        for name, check in (("electrolyzer", _check_electrolyzer), ("fuel_cell", _check_fuel_cell)):
            try:
                stack = sized(tables[name])
                if stack.enabled:
                    check(stack)
                tables[name] = with_lines(stack)
            except (InputError, PlantError) as error:
                raise ValueError(f"{name}: {error}") from None
        tables["tank"] = site.sized_tank(self.tank)
        tables["compressor"] = site.sized_compressor(self.compressor, self.electrolyzer, self.tank)
        tables["heat_recovery"] = site.sized_recovery(self.heat_recovery, self.electrolyzer, self.fuel_cell)
        _check_site(self)
        return self


def sized_costs(costs: Costs, plant: PlantSettings) -> Costs:
    """`costs` with each stack's capital and start cost in proportion to its size, unless they are set."""
    values = {
        key: Costs.model_fields[key].default * (costs.per_cny or 1.0) * getattr(plant, name).size_ratio
        for name in ("electrolyzer", "fuel_cell")
        for key in (f"{name}_capital", f"{name}_start_stop")
    }
    return following(costs, **values)


def _given(values: Any) -> Any:
    """Tables passed as objects, reduced to the keys that their author set."""
    if isinstance(values, BaseModel):
        return values.model_dump(exclude_unset=True)
    return {key: _given(value) for key, value in values.items()} if isinstance(values, Mapping) else values


def _check_electrolyzer(s: ElectrolyzerSettings) -> None:
    if s.thermal.enabled and s.thermal.heater_kw * s.heater_efficiency <= s.heat_loss_kw:
        raise InputError(
            f"thermal.heater_kw ({s.thermal.heater_kw:g}) cannot make up heat_loss_kw "
            f"({s.heat_loss_kw:g}), so the stack could not be kept warm"
        )
    if s.curve_points:
        return _check_range(s)
    limit = "max_valid_c" if s.cooling_kw_k else "temperature_c"
    if s.pressure_bar <= vapour_pressure_bar(getattr(s, limit), s.koh_mol_kg):
        raise InputError(f"the electrolyte boils at pressure_bar and {limit}")
    try:
        low, high = electrolyzer_point(s, s.min_kw), electrolyzer_point(s, s.max_kw)
        if s.thermal.enabled:
            electrolyzer_point(s, s.max_kw, s.valid_c(s.thermal.ready_c))
        hottest_c = settled_c(s, curve_of(s), s.max_kw)
    except PlantError as error:
        raise InputError(f"{error}; check its voltage coefficients") from None
    if high.current_a <= _OVERLOAD * s.rated_current_a and hottest_c > s.max_valid_c:
        raise InputError(
            f"cooling_kw_k ({s.cooling_kw_k:g}) lets the stack reach {hottest_c:.3g} °C at full load, above "
            f"max_valid_c ({s.max_valid_c:g})"
        )
    if s.max_cell_v and high.cell_v > s.max_cell_v:
        raise InputError(f"max_kw needs {high.cell_v:.3f} V a cell, above max_cell_v ({s.max_cell_v:g})")
    if high.current_a > _OVERLOAD * s.rated_current_a:
        raise InputError(
            f"max_kw ({s.max_kw:g}) needs {high.current_a:.0f} A, far beyond rated_current_a "
            f"({s.rated_current_a:g}). For a larger stack set rated_kw instead"
        )
    for point in (low, high):
        if not 0 < point.faraday_efficiency <= max(s.a1, 1.0):
            raise InputError(
                f"a1 to a5 give a Faraday efficiency of {point.faraday_efficiency:.4g} at {point.power_kw:g} "
                "kW"
            )
    if low.heat_kw < 0:
        raise InputError(
            f"min_kw ({s.min_kw:g}) puts the cells at {low.cell_v:.3f} V, where they absorb heat. "
            "Raise the minimum load, or give the stack's own curve"
        )


def _check_fuel_cell(s: FuelCellSettings) -> None:
    if s.curve_points:
        return _check_range(s)
    try:
        high, low = fuel_cell_point(s, s.max_kw), fuel_cell_point(s, s.min_kw)
    except PlantError as error:
        raise InputError(
            f"max_kw disagrees with its stack: {error}. For a larger stack set rated_kw instead"
        ) from None
    for point in (low, high):
        if point.gross_kw < point.power_kw * (1 - 1e-9):
            raise InputError(f"aux_coefficients give a negative power at {point.power_kw:g} kW net")
    if low.heat_kw < 0:
        raise InputError(f"its coefficients give {low.cell_v:.3f} V a cell, more than hydrogen holds")


def _check_range(s: StackSettings) -> None:
    try:
        for power_kw in (s.min_kw, s.max_kw):
            curve_of(s).at(power_kw, s.temperature_c)
    except PlantError as error:
        raise InputError(f"{error}. Keep the load range within it; rated_kw scales the curve") from None


def _check_site(plant: PlantSettings) -> None:
    recovery = plant.heat_recovery
    for name in ("electrolyzer", "fuel_cell"):
        s, least_kw = getattr(plant, name), getattr(recovery, f"{name}_min_kw")
        if least_kw >= recovery.max_kw:
            raise ValueError(
                f"heat_recovery: {name}_min_kw ({least_kw:g}) must be below max_kw ({recovery.max_kw:g})"
            )
        if s.enabled and least_kw:
            most_kw = curve_of(s).at(s.max_kw, s.temperature_c).heat_kw * recovery.efficiency
            if least_kw > most_kw:
                raise ValueError(
                    f"heat_recovery.{name}_min_kw ({least_kw:g}) is above the {most_kw:.3g} kW that the "
                    "stack gives at full load, so it could never run"
                )
    if (s := plant.electrolyzer).enabled:
        least_kw = site.compressor_need_kw(plant.compressor, s, plant.tank, s.min_kw)
        if least_kw > plant.compressor.max_kw:
            raise ValueError(
                f"compressor.max_kw ({plant.compressor.max_kw:g}) is below the {least_kw:.3g} kW that the "
                "electrolyzer's minimum load needs"
            )
