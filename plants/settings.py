"""The `plant` table of a scenario, and the checks that span its devices."""

from collections.abc import Mapping
from typing import Any, Literal, Self, get_args

from pydantic import BaseModel, Field, model_validator

from cosim.errors import PlantError
from cosim.settings import Settings, merged, nested
from plants.devices.added import Added, AddedSettings
from plants.devices.compressor import delivery_kwh_nm3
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
from plants.presets import PHYSICAL
from plants.steady import StackPoint, electrolyzer_point, fuel_cell_point

LinearDevice = Literal["electrolyzer", "fuel_cell", "tank", "compressor"]
LINEAR_DEVICES: tuple[LinearDevice, ...] = get_args(LinearDevice)

_OVERLOAD = 1.1


class PlantSettings(Settings):
    preset: Literal["paper", "physical"] = Field(
        "paper", description="Which defaults to use. Any key that is given wins over its preset."
    )
    model: Literal["nonlinear", "linear"] = Field(
        "nonlinear", description="`linear` makes every device follow the controller's own model."
    )
    linear_devices: tuple[LinearDevice, ...] = Field(
        (), description="Devices that follow the controller's model while the others stay nonlinear."
    )
    local_control: bool = Field(
        False,
        description="The boiler follows the heat demand, and the battery holds the controller's grid band.",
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
        return self.model == "linear" or device in self.linear_devices

    def added_devices(self) -> list[Added]:
        """Those beside the fixed core, each in its initial state."""
        return [d for _, table in self if isinstance(table, AddedSettings) and (d := table.build())]

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, values: Any) -> Any:
        if isinstance(values, Mapping) and values.get("preset") == "physical":
            return merged(nested(PHYSICAL), _given(values))
        return values

    @model_validator(mode="after")
    def _limits_agree_with_stacks(self) -> Self:
        if self.electrolyzer.enabled:
            _check_electrolyzer(self)
        if self.fuel_cell.enabled:
            _check_fuel_cell(self)
        return self


def _given(values: Any) -> Any:
    """Tables passed as objects, reduced to the keys that their author set."""
    if isinstance(values, BaseModel):
        return values.model_dump(exclude_unset=True)
    return {key: _given(value) for key, value in values.items()} if isinstance(values, Mapping) else values


def _check_electrolyzer(plant: PlantSettings) -> None:
    s = plant.electrolyzer
    if s.pressure_bar <= vapour_pressure_bar(s.temperature_c, s.koh_mol_kg):
        raise ValueError("the electrolyte boils at electrolyzer.pressure_bar and electrolyzer.temperature_c")
    try:
        low, high = electrolyzer_point(s, s.min_kw), electrolyzer_point(s, s.max_kw)
        if s.thermal.enabled:
            electrolyzer_point(s, s.max_kw, s.thermal.ready_c)
    except PlantError as error:
        raise ValueError(f"electrolyzer: {error}; check its voltage coefficients") from None
    if high.current_a > _OVERLOAD * s.rated_current_a:
        raise ValueError(
            f"electrolyzer.max_kw ({s.max_kw:g}) needs {high.current_a:.0f} A, far beyond rated_current_a "
            f"({s.rated_current_a:g}). For a larger stack set cells, or area_m2 and rated_current_a"
        )
    for point in (low, high):
        if not 0 < point.faraday_efficiency <= max(s.a1, 1.0):
            raise ValueError(
                f"electrolyzer: a1 to a5 give a Faraday efficiency of {point.faraday_efficiency:.4g} "
                f"at {point.power_kw:g} kW"
            )
    if low.heat_kw < 0:
        raise ValueError(
            f"electrolyzer.min_kw ({s.min_kw:g}) puts the cells at {low.cell_v:.3f} V, where they absorb heat"
        )
    compressor_kw = low.hydrogen_nm3_h * (1 - s.purification_loss)
    compressor_kw *= delivery_kwh_nm3(plant.compressor, plant.tank.rated_mpa)
    if compressor_kw > plant.compressor.max_kw:
        raise ValueError(
            f"compressor.max_kw ({plant.compressor.max_kw:g}) is below the {compressor_kw:.3g} kW that the "
            "electrolyzer's minimum load needs"
        )
    _check_recovery(plant, "electrolyzer", plant.heat_recovery.electrolyzer_min_kw, high)


def _check_fuel_cell(plant: PlantSettings) -> None:
    s = plant.fuel_cell
    try:
        high, low = fuel_cell_point(s, s.max_kw), fuel_cell_point(s, s.min_kw)
    except PlantError as error:
        raise ValueError(f"fuel_cell.max_kw disagrees with its stack: {error}") from None
    for point in (low, high):
        if point.gross_kw < point.power_kw * (1 - 1e-9):
            raise ValueError(f"fuel_cell.aux_coefficients give a negative power at {point.power_kw:g} kW net")
    if low.heat_kw < 0:
        raise ValueError(
            f"fuel_cell: its coefficients give {low.cell_v:.3f} V a cell, more than hydrogen holds"
        )
    _check_recovery(plant, "fuel_cell", plant.heat_recovery.fuel_cell_min_kw, high)


def _check_recovery(plant: PlantSettings, stack: str, least_kw: float, full_load: StackPoint) -> None:
    most_kw = full_load.heat_kw * plant.heat_recovery.efficiency
    if least_kw > most_kw:
        raise ValueError(
            f"heat_recovery.{stack}_min_kw ({least_kw:g}) is above the {most_kw:.3g} kW that the stack gives "
            "at full load, so it could never run"
        )
