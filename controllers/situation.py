"""The numbers of one optimization: the model, a forecast and the measured state, laid out by step."""

from collections.abc import Mapping
from functools import cache, cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from controllers.algebra import Number
from controllers.stores import Store, periods
from cosim.control import Horizon, Observation
from cosim.model import StackModel, SystemModel
from cosim.plant import H2_SALE, MAX_GENERATION
from cosim.units import HOUR_S, KG_PER_NM3, Array

# How long an outage that nobody announced is assumed to go on.
_OUTAGE_GUESS_S = HOUR_S
# Shares of a store's capacity. Were a rolling stage to answer every noisy reading at the edge of a band,
# it would stop the electrolyzer each time in order to discharge a few kW.
_ROUND_OFF, SENSOR_ERROR = 1e-9, 0.03
KWH_PER_NM3 = 6.0  # about the electricity to make it, wherever hydrogen is weighed against power
WITHHELD = "withheld_kw"  # generation that is curtailed on command
PEAK_WEIGHT = 0.25  # in tracking a new peak is cheaper than other slack, so no demand is shed for it


class Stretch(NamedTuple):
    """One segment of one stack. While it runs at P kW, each effect is slope · P + intercept."""

    stack: str  # electrolyzer or fuel_cell
    available: np.ndarray
    min_kw: Array
    max_kw: Array
    hydrogen_nm3_h: tuple[float, float]  # made before purification, or used
    tank_nm3_h: tuple[float, float]
    recovered_kw: tuple[float, Array]
    draw_kw: tuple[float, Array]  # on the site's bus: auxiliaries and compressor added, standby saved


class Extra(NamedTuple):
    """A continuous set point beside the paper's four, as a power. Its effects are per kW of that."""

    name: str
    min_kw: float
    max_kw: Number
    draw: float = 0.0
    heat: Number = 0.0
    cost_per_kwh: float = 0.0
    per_kw: float = 1.0  # the set point in its own unit


class Standby(NamedTuple):
    """An electrolyzer that is not always kept warm, by step."""

    power_kw: Array  # while it makes no hydrogen
    ready: np.ndarray


class Leeway(NamedTuple):
    """Where an optimization departs from the paper's rules, by step."""

    battery_export: np.ndarray | None = None
    curtailment: np.ndarray | None = None
    standby: Standby | None = None
    peak_kw: Array | None = None  # tracking imports more than this only if it must


class Mode(NamedTuple):
    """A step's binaries. `discharging` is δ_bd: the battery may discharge, and may not charge."""

    stretch: int | None  # which stack segment runs, if any
    discharging: bool


@cache
def modes_of(stacks: tuple[str, ...], sequences: bool) -> tuple[Mode, ...]:
    # (46) bars discharging beside the electrolyzer. (50) bars charging beside the fuel cell.
    barred = {("electrolyzer", True), ("fuel_cell", False)} if sequences else set()
    pairs = product((None, *range(len(stacks))), (False, True))
    return tuple(Mode(i, down) for i, down in pairs if i is None or (stacks[i], down) not in barred)


def size_of(model: SystemModel) -> float:
    """By its ratings, 1 for the paper's site."""
    converters_kw = model.electrolyzer.max_kw, model.fuel_cell.max_kw, model.boiler_max_kw
    most_kw = max(*converters_kw, *[d.max_kw for d in model.heaters])
    return max(model.battery.max_charge_kw, model.battery.max_discharge_kw, 5 * most_kw) / 1000


def stores_of(model: SystemModel, horizon: Horizon, seen: Observation, tolerance: float) -> list[Store]:
    """The battery, the tank, then any others."""
    battery, tank, sales, hours = model.battery, model.tank, model.h2_sales, horizon.duration_h
    kwh = [soc * battery.capacity_kwh for soc in (seen.soc, battery.min_soc, battery.max_soc, tolerance)]
    nm3 = map(tank.content_nm3, (seen.soh, tank.min_soh, tank.max_soh, tolerance))
    sold = {H2_SALE: -1 / KWH_PER_NM3} if sales else {}
    stores = [
        Store._make(("battery_kwh", "soc_band", "kWh", *kwh, hours, None, {})).leaking(
            battery.self_discharge_per_h
        ),
        Store._make(("tank_nm3", "soh_band", "Nm3", *nm3, hours, None, sold)),
    ]

    def further(name: str, capacity: float, per_reading: float, feeds: dict[str, float]) -> Store:
        level = min(max(seen.more.get(name, 0.0) * per_reading, 0.0), capacity)
        return Store(name, "", "kWh", level, 0.0, capacity, np.inf, hours, None, feeds)

    for d in model.stores:
        assert d.store
        store = further(f"{d.name}_kwh", d.store.capacity_kwh, 1.0, {d.set_point: 1.0})
        stores.append(store.leaking(d.store.loss_per_h))
    if sales and sales.max_kg_day is not None:  # a store that is emptied each midnight
        kwh_kg = KWH_PER_NM3 / KG_PER_NM3
        store = further("h2_sold_today_kg", sales.max_kg_day * kwh_kg, kwh_kg, {H2_SALE: 1.0})
        days = periods(horizon, seen.timezone, "day")
        stores.append(store._replace(kept=1.0 - np.diff(days, prepend=0)) if days[-1] else store)
    return stores


_PAPER = Leeway()


class Situation:
    def __init__(
        self,
        model: SystemModel,
        horizon: Horizon,
        observation: Observation,
        sequences: bool,
        *,
        rolling: bool = True,
        leeway: Leeway = _PAPER,
    ) -> None:
        self.model, self.horizon, self.observation, self.sequences = model, horizon, observation, sequences
        self.steps, self.leeway = horizon.steps, leeway
        self.extras = self._extras()
        self.stores = stores_of(model, horizon, observation, SENSOR_ERROR if rolling else _ROUND_OFF)
        self.battery, self.tank = self.stores[:2]
        self.refuel_nm3_h = horizon.h2_kg_h / KG_PER_NM3

        self._connected = self._connection()
        self.max_import_kw = model.max_import_kw * self._connected
        standby_kw = leeway.standby.power_kw if leeway.standby else model.standby_kw(horizon.ambient_c)
        self._standby_kw = np.maximum(standby_kw, 0.0)  # its line can fall below zero on a hot day
        net_kw = horizon.load_kw - horizon.generation_kw
        self.idle_draw_kw = net_kw + self._standby_kw
        # Generation may be exported, (49) and (56); the inverters curtail what the grid cannot take.
        self.surplus_kw = np.maximum(-net_kw, 0.0)
        self.discharge_export_kw = np.zeros(self.steps)  # the most export while the battery discharges
        if leeway.battery_export is not None:
            spare_kw = np.clip(model.battery.max_discharge_kw - net_kw, 0, self.max_export_kw)
            self.discharge_export_kw = spare_kw * leeway.battery_export
        # Only waste heat can be rejected, so the boiler may not exceed what demand and stores can take.
        self.max_boiler_kw = self.boiler_limit_kw = self._boiler_kw(horizon.heat_kw)
        if model.stores:
            self.boiler_limit_kw = self._boiler_kw(horizon.heat_kw + sum(d.max_kw for d in model.stores))

        # Slack exists only where an idle site could not meet the demand.
        self.max_unserved_kw = np.maximum(self.idle_draw_kw - self.max_import_kw, 0.0)
        self.max_unserved_heat_kw = np.where(
            self.idle_draw_kw + self.max_boiler_kw > self.max_import_kw,
            horizon.heat_kw,
            np.maximum(horizon.heat_kw - model.boiler_max_kw * model.boiler_efficiency, 0.0),
        )
        self.stretches = [*self._stretches("electrolyzer"), *self._stretches("fuel_cell")]
        self.modes = modes_of(tuple(stretch.stack for stretch in self.stretches), sequences)

    @cached_property
    def max_export_kw(self) -> Array:
        return self.model.max_export_kw * self._connected * (self.horizon.price_sell >= 0)

    @cached_property
    def scale(self) -> float:
        """The site's size, 1 for the paper's. Tolerances and the prices of slack follow it."""
        return size_of(self.model) or float(np.abs(self.idle_draw_kw).max()) / 1000 or 1.0

    @property
    def slack_price(self) -> float:
        """In tracking, a slack u costs this · u + u², which is dearer than any kW of deviation."""
        return 1e4 * self.scale

    @cached_property
    def max_stack_draw_kw(self) -> Array:
        draws_kw = [s.draw_kw[0] * s.max_kw + s.draw_kw[1] for s in self.stretches]
        return np.max([np.zeros(self.steps), *draws_kw], axis=0)

    @property
    def most_export_kw(self) -> Array:
        return np.maximum(self.surplus_kw, self.discharge_export_kw)

    def further_set_points(self, powers_kw: Mapping[str, Array]) -> dict[str, Array]:
        """What the plant is told, given the power of each of `extras`. NaN is no set point."""
        points = {}
        for extra in self.extras:
            power_kw = np.where(np.abs(powers_kw[extra.name]) > 1e-7 * self.scale, powers_kw[extra.name], 0.0)
            if extra.name == WITHHELD:
                cap_kw = np.maximum(self.horizon.generation_kw - power_kw, 0)
                points[MAX_GENERATION] = np.where(power_kw > 0, cap_kw, np.nan)
            else:
                points[extra.name] = power_kw * extra.per_kw
        return points

    def _boiler_kw(self, heat_kw: Array) -> Array:
        return np.minimum(self.model.boiler_max_kw, heat_kw / self.model.boiler_efficiency)

    def _extras(self) -> list[Extra]:
        model, horizon = self.model, self.horizon
        extras = [
            Extra(
                d.set_point,
                d.min_kw,
                d.max_kw,
                d.electricity,
                d.heat_per_kw(horizon.ambient_c),
                d.cost_per_kwh,
            )
            for d in model.controlled
        ]
        if model.h2_sales:
            kg_kwh = KG_PER_NM3 / KWH_PER_NM3
            extras.append(Extra(H2_SALE, 0.0, model.h2_sales.max_kg_h / kg_kwh, per_kw=kg_kwh))
        if self.leeway.curtailment is not None:
            extras.append(Extra(WITHHELD, 0.0, horizon.generation_kw * self.leeway.curtailment, draw=1.0))
        return extras

    def _connection(self) -> Array:
        """1 in the steps that have the grid throughout, else 0."""
        starts_s, outages_s = self.horizon.time_s, self.model.planned_outages_s
        now_s = self.observation.time_s
        if not self.observation.grid_available and not any(a <= now_s < b for a, b in outages_s):
            outages_s = (*outages_s, (now_s, now_s + _OUTAGE_GUESS_S))
        connected = np.ones(self.steps)
        for start_s, end_s in outages_s:
            connected *= (starts_s >= end_s) | (
                starts_s + np.round(self.horizon.duration_h * HOUR_S) <= start_s
            )
        return connected

    def _stretches(self, name: str) -> list[Stretch]:
        model, steps = self.model, self.steps
        stack: StackModel = getattr(model, name)
        loss_kw, efficiency = stack.heat_loss_kw(self.horizon.ambient_c), stack.recovery_efficiency
        stretches = []
        for segment in stack.segments:
            slope, intercept = segment.hydrogen_nm3_h.slope, segment.hydrogen_nm3_h.intercept
            recovered = segment.heat_kw.slope * efficiency, (segment.heat_kw.intercept - loss_kw) * efficiency
            bounds: tuple[Any, Any] = segment.min_kw, segment.max_kw  # (40), (47)
            if name == "electrolyzer":
                kwh_nm3 = model.tank.compressor_kwh_nm3(self.observation.soh)
                compressor = (kwh_nm3 * slope, kwh_nm3 * intercept)
                bounds = _narrowed(bounds, *compressor, -np.inf, model.compressor_max_kw)  # (51)
                draw = (1 + model.electrolyzer_aux_ratio + compressor[0], compressor[1] - self._standby_kw)
                stored = 1 - model.purification_loss  # (64)
            else:
                draw, stored = (-1.0, np.zeros(steps)), -1.0
            heat_range_kw = stack.min_recovered_kw, stack.max_recovered_kw  # (42), (48)
            low_kw, high_kw = _narrowed(bounds, *recovered, *heat_range_kw)
            available = low_kw <= high_kw
            if name == "electrolyzer":
                if not model.second_port:
                    available &= self.refuel_nm3_h <= 0.0  # (45)
                if not self.observation.electrolyzer_ready:
                    available[0] = False
                if self.leeway.standby:
                    available &= self.leeway.standby.ready
            hydrogen, tank = (slope, intercept), (stored * slope, stored * intercept)
            high_kw = np.maximum(low_kw, high_kw)
            stretches.append(Stretch(name, available, low_kw, high_kw, hydrogen, tank, recovered, draw))
        return stretches


def _narrowed(
    bounds: tuple[Any, Any], gain: float, offset: Any, least: float, most: float
) -> tuple[Any, Any]:
    """The powers within `bounds` at which gain · P + offset is from `least` to `most`. They may cross."""
    low_kw, high_kw = bounds
    if not gain:
        fits = (least <= offset) & (offset <= most)
        return low_kw + 0.0 * offset, np.where(fits, high_kw, -np.inf)
    least, most = (least, most) if gain > 0 else (most, least)
    return np.maximum(low_kw, (least - offset) / gain), np.minimum(high_kw, (most - offset) / gain)
