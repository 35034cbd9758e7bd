"""The community's energy system, as the plant that the loop runs."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from cosim.costs import Costs
from cosim.errors import PlantError
from cosim.model import Linearization, SalesModel, SystemModel
from cosim.plant import Command, Conditions, Device, Flows, Measurement, Operation, State
from cosim.profiles import Profiles
from cosim.units import KG_PER_NM3
from plants.devices.added import Added
from plants.devices.grid import TICK_S, Grid
from plants.devices.sales import Sales
from plants.devices.sensors import distorted
from plants.devices.tank import tank_content_nm3
from plants.devices.wind import Wind
from plants.dispatch import Dispatch
from plants.equipment import Equipment
from plants.linearize import linearize
from plants.review import site_warnings
from plants.settings import PlantSettings, sized_costs

_SOURCES = (Wind(),)
_HEAT_ROUNDS = 40


class Community:
    """The site that `settings` describe, by default the paper's. `start` resets it."""

    def __init__(self, settings: PlantSettings | None = None) -> None:
        self.settings = settings or PlantSettings()
        self._sources: Sequence[Added] = ()
        self._sells_h2 = False

    @property
    def devices(self) -> Sequence[Device]:
        """The parts with a state, which the loop advances over each step."""
        return (self._site.electrolyzer, self._site.fuel_cell, *self._site.stores)

    def connect(self, series: Collection[str], costs: Costs) -> None:
        """The profiles decide which sources the site has, and the prices whether it sells hydrogen."""
        self._sources = [source for source in _SOURCES if source.model.source in series]
        self._sells_h2 = costs.h2_sale_per_kg > 0

    def priced(self, costs: Costs) -> Costs:
        """`costs` with each stack's capital and start cost in proportion to its size, unless they are set."""
        return sized_costs(costs, self.settings)

    def warnings(self, profiles: Profiles) -> list[str]:
        """Sentences on what makes no sense at this site under `profiles`. Call it after `start`."""
        return site_warnings(self.settings, self._site.model, profiles)

    def start(self, linearization: Linearization, start_s: int, timezone: str, seed: int) -> SystemModel:
        """Reset the site for a run from `start_s`, and return the `SystemModel` of that `linearization`.

        `timezone` is the site's, and `seed` decides the sensors' noise.
        """
        self._grid = Grid(self.settings.outages, timezone)
        model, tank = linearize(self.settings, linearization), self.settings.tank
        sales = SalesModel(
            tank.max_sale_kg_h or tank_content_nm3(tank, 1.0) * KG_PER_NM3, tank.max_sale_kg_day
        )
        model = replace(
            model,
            planned_outages_s=self._grid.planned_s,
            devices=(*(source.model for source in self._sources), *model.devices),
            h2_sales=sales if self._sells_h2 else None,
        )
        outlet = Sales(sales, timezone) if self._sells_h2 else None
        self._site = Equipment(self.settings, model, self._sources, outlet)
        self._seed = seed
        self._exact_sensors = not any(self.settings.sensors.model_dump().values())
        self._steady, self._waste_kw = False, 0.0
        return model

    def settle(self, command: Command, conditions: Conditions, time_s: float, span_s: float) -> Operation:
        """The operating point that the limits allow under `command` and the profiles' `conditions`.

        The result has the `flows` from `time_s` on, the seconds for which they last, which are at most
        `span_s`, and the events.
        """
        site = self._site
        if site.sales:
            site.sales.turn_day(time_s)
        islanded, lasts_s = self._grid.status(time_s)
        if not math.isfinite(sum(command.set_points_kw) + sum(conditions)):
            raise PlantError(f"the plant was given a value that is not finite: {command}, {conditions}")
        dispatch = self._dispatch(command, conditions, islanded, span_s)
        flows = dispatch.apply()
        lasts_s = min(lasts_s, site.lasts_s())
        operation = Operation(
            flows, lasts_s if lasts_s < span_s - TICK_S else span_s, tuple(dispatch.notices)
        )
        self._steady = not (islanded or site.drifts or dispatch.waits_for_room)
        return operation

    def holds(self, time_s: float, span_s: float) -> bool:
        """Whether the point just settled lasts so long, under the same command and conditions."""
        return (
            self._steady
            and span_s <= self._grid.status(time_s)[1]
            and all(store.stays_clear(span_s) for store in self._site.stores)
        )

    def _dispatch(self, *case: Any) -> Dispatch:
        """Heaters that follow the demand count on the stacks' waste heat, and yet compete with them for
        power. So settle until the heat counted on is the heat recovered; it nearly always is at once."""
        model, low_kw, high_kw = self._site.model, 0.0, math.inf
        for count in range(_HEAT_ROUNDS + 1):
            dispatch = Dispatch(self._site, *case, waste_kw=self._waste_kw)  # type: ignore[misc]
            recovered_kw = sum(dispatch.recovered_kw)
            follows = model.local_control or model.heaters
            if (
                not follows
                or abs(recovered_kw - self._waste_kw) <= 1e-10 * recovered_kw
                or count == _HEAT_ROUNDS
            ):
                break
            low_kw, high_kw = (
                (self._waste_kw, high_kw) if recovered_kw > self._waste_kw else (low_kw, self._waste_kw)
            )
            if count == _HEAT_ROUNDS - 1:  # a stack trips just here, so count on too little
                self._waste_kw = low_kw
            elif (count < 2 or high_kw == math.inf) and low_kw <= recovered_kw <= high_kw:
                self._waste_kw = recovered_kw
            else:
                self._waste_kw = (low_kw + high_kw) / 2
        return dispatch

    def _levels_kwh(self) -> dict[str, float]:
        return {name: store.level for name, store in self._site.added_stores.items()}

    def state(self) -> State:
        """The true levels, temperatures and health of the devices."""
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
        ).plus(self._levels_kwh())

    def measure(self, time_s: int, last: Flows | None) -> Measurement:
        """What the sensors read at `time_s`. `last` has the true mean flows of the step before, or None."""
        site, readings = self._site, self._levels_kwh()
        if site.sales:
            site.sales.turn_day(time_s)
            readings["h2_sold_today_kg"] = site.sales.level * KG_PER_NM3
        true = Measurement(
            soc=site.battery.soc,
            soh=site.tank.soh,
            electrolyzer_c=site.electrolyzer.thermal.temperature_c,
            fuel_cell_c=site.fuel_cell.thermal.temperature_c,
            electrolyzer_ready=site.electrolyzer.ready,
            grid_available=not self._grid.status(time_s)[0],
            last=last,
        ).plus(readings)
        return true if self._exact_sensors else distorted(true, self.settings.sensors, self._seed, time_s)
