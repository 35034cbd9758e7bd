"""The community's energy system, as the plant that the loop runs."""

import math
from collections.abc import Sequence
from dataclasses import replace

from cosim.errors import PlantError
from cosim.model import Linearization, SystemModel
from cosim.plant import Command, Conditions, Device, Flows, Measurement, Operation, State
from plants.devices.grid import TICK_S, Grid
from plants.devices.sensors import distorted
from plants.dispatch import Dispatch
from plants.equipment import Equipment
from plants.linearize import linearize
from plants.settings import PlantSettings


class Community:
    """PV, grid, battery, boiler, electrolyzer, compressor, tank and fuel cell. `start` resets it."""

    def __init__(self, settings: PlantSettings | None = None) -> None:
        self.settings = settings or PlantSettings()

    @property
    def devices(self) -> Sequence[Device]:
        site = self._site
        return (site.electrolyzer, site.fuel_cell, site.battery, site.tank)

    def start(self, linearization: Linearization, start_s: int, timezone: str, seed: int) -> SystemModel:
        self._grid = Grid(self.settings.outages, timezone)
        model = replace(linearize(self.settings, linearization), planned_outages_s=self._grid.planned_s)
        self._site = Equipment(self.settings, model)
        self._seed = seed
        self._exact_sensors = not any(self.settings.sensors.model_dump().values())
        self._steady: tuple[Command, Conditions, Operation] | None = None
        return model

    def settle(self, command: Command, conditions: Conditions, time_s: float, span_s: float) -> Operation:
        site, steady = self._site, self._steady
        islanded, lasts_s = self._grid.status(time_s)
        if (
            steady
            and steady[0] == command
            and steady[1] == conditions
            and steady[2].held_s == span_s <= lasts_s
            and not islanded
            and site.battery.stays_clear(span_s)
            and site.tank.stays_clear(span_s)
        ):
            return steady[2]
        if not math.isfinite(sum(command.set_points_kw) + sum(conditions)):
            raise PlantError(f"the plant was given a value that is not finite: {command}, {conditions}")
        dispatch = Dispatch(site, command, conditions, islanded, span_s)
        flows = dispatch.apply()
        lasts_s = min(lasts_s, site.lasts_s())
        operation = Operation(
            flows, lasts_s if lasts_s < span_s - TICK_S else span_s, tuple(dispatch.notices)
        )
        self._steady = None if islanded or site.drifts else (command, conditions, operation)
        return operation

    def state(self) -> State:
        site = self._site
        return State(
            soc=site.battery.soc,
            soh=site.tank.soh,
            battery_kwh=site.battery.level,
            tank_nm3=site.tank.level,
            electrolyzer_c=site.electrolyzer.thermal.temperature_c,
            fuel_cell_c=site.fuel_cell.thermal.temperature_c,
            electrolyzer_health=site.electrolyzer.health,
            fuel_cell_health=site.fuel_cell.health,
        )

    def measure(self, time_s: int, last: Flows | None) -> Measurement:
        site = self._site
        true = Measurement(
            soc=site.battery.soc,
            soh=site.tank.soh,
            electrolyzer_c=site.electrolyzer.thermal.temperature_c,
            fuel_cell_c=site.fuel_cell.thermal.temperature_c,
            electrolyzer_ready=site.electrolyzer.ready,
            grid_available=not self._grid.status(time_s)[0],
            last=last,
        )
        return true if self._exact_sensors else distorted(true, self.settings.sensors, self._seed, time_s)
