"""The numbers of one optimization: the model, a forecast and the measured state, laid out by step."""

from functools import cache, cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from cosim.control import Horizon, Observation
from cosim.model import StackModel, SystemModel
from cosim.units import HOUR_S, KG_PER_NM3, Array

# How long an outage that nobody announced is assumed to go on.
_OUTAGE_GUESS_S = HOUR_S
# Shares of a store's capacity. Were a rolling stage to answer every noisy reading at the edge of a band,
# it would stop the electrolyzer each time in order to discharge a few kW.
_ROUND_OFF, _SENSOR_ERROR = 1e-9, 0.03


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


class Level(NamedTuple):
    """Levels in kWh or Nm³."""

    level: float
    lowest: float
    highest: float
    tolerance: float  # how far outside its band the level may read and still count as inside

    @property
    def outside(self) -> float:
        """How far above (positive) or below its band the store starts."""
        excess = self.level - min(max(self.level, self.lowest), self.highest)
        return excess if abs(excess) > self.tolerance else 0.0

    @property
    def band(self) -> tuple[float, float]:
        """Stretched to take in a level that is outside by no more than the tolerance."""
        if self.outside:
            return self.lowest, self.highest
        return min(self.lowest, self.level), max(self.highest, self.level)


class Mode(NamedTuple):
    """A step's binaries. `discharging` is δ_bd: the battery may discharge, and may not charge."""

    stretch: int | None  # which stack segment runs, if any
    discharging: bool


@cache
def _modes(stacks: tuple[str, ...], sequences: bool) -> tuple[Mode, ...]:
    # (46) bars discharging beside the electrolyzer. (50) bars charging beside the fuel cell.
    barred = {("electrolyzer", True), ("fuel_cell", False)} if sequences else set()
    pairs = product((None, *range(len(stacks))), (False, True))
    return tuple(Mode(i, down) for i, down in pairs if i is None or (stacks[i], down) not in barred)


class Situation:
    def __init__(
        self,
        model: SystemModel,
        horizon: Horizon,
        observation: Observation,
        sequences: bool,
        *,
        rolling: bool = True,
    ) -> None:
        self.model, self.horizon, self.observation, self.sequences = model, horizon, observation, sequences
        self.steps = horizon.steps
        battery, tank = model.battery, model.tank
        tolerance = _SENSOR_ERROR if rolling else _ROUND_OFF
        socs = (observation.soc, battery.min_soc, battery.max_soc, tolerance)
        self.battery = Level(*[soc * battery.capacity_kwh for soc in socs])
        sohs = (observation.soh, tank.min_soh, tank.max_soh, tolerance)
        self.tank = Level(*[tank.content_nm3(soh) for soh in sohs])
        self.refuel_nm3_h = horizon.h2_kg_h / KG_PER_NM3

        connected = self._connected()
        self.max_import_kw = model.max_import_kw * connected
        self.max_export_kw = model.max_export_kw * (connected & (horizon.price_sell >= 0))
        self._standby_kw = model.standby_kw(horizon.ambient_c)
        self.idle_draw_kw = horizon.load_kw - horizon.pv_kw + self._standby_kw
        # Only PV is ever exported, (49) and (56); the inverter curtails what the grid cannot take.
        self.surplus_kw = np.maximum(horizon.pv_kw - horizon.load_kw, 0)
        # Only waste heat can be rejected, so the boiler alone may not exceed the demand.
        self.max_boiler_kw = np.minimum(model.boiler_max_kw, horizon.heat_kw / model.boiler_efficiency)

        # Slack exists only where an idle site could not meet the demand.
        self.max_unserved_kw = np.maximum(self.idle_draw_kw - self.max_import_kw, 0)
        self.max_unserved_heat_kw = np.where(
            self.idle_draw_kw + self.max_boiler_kw > self.max_import_kw,
            horizon.heat_kw,
            np.maximum(horizon.heat_kw - model.boiler_max_kw * model.boiler_efficiency, 0),
        )
        self.stretches = [*self._stretches("electrolyzer"), *self._stretches("fuel_cell")]
        self.modes = _modes(tuple(stretch.stack for stretch in self.stretches), sequences)

    @cached_property
    def scale(self) -> float:
        """The site's size, 1 for the paper's. Tolerances and the prices of slack follow it."""
        model, battery = self.model, self.model.battery
        converters_kw = (model.electrolyzer.max_kw, model.fuel_cell.max_kw, model.boiler_max_kw)
        rated_kw = max(battery.max_charge_kw, battery.max_discharge_kw, 5 * max(converters_kw))
        return (rated_kw or float(np.abs(self.idle_draw_kw).max()) or 1000) / 1000

    @property
    def slack_price(self) -> float:
        """In tracking, a slack u costs this · u + u², which is dearer than any kW of deviation."""
        return 1e4 * self.scale

    @cached_property
    def max_stack_draw_kw(self) -> Array:
        draws_kw = [s.draw_kw[0] * s.max_kw + s.draw_kw[1] for s in self.stretches]
        return np.max([np.zeros(self.steps), *draws_kw], axis=0)

    def _connected(self) -> np.ndarray:
        starts_s, outages_s = self.horizon.time_s, self.model.planned_outages_s
        now_s = self.observation.time_s
        if not self.observation.grid_available and not any(a <= now_s < b for a, b in outages_s):
            outages_s = (*outages_s, (now_s, now_s + _OUTAGE_GUESS_S))
        connected = np.ones(self.steps, bool)
        for start_s, end_s in outages_s:
            connected &= (starts_s >= end_s) | (
                starts_s + np.round(self.horizon.duration_h * HOUR_S) <= start_s
            )
        return connected

    def _stretches(self, name: str) -> list[Stretch]:
        model = self.model
        stack: StackModel = getattr(model, name)
        loss_kw, efficiency = stack.heat_loss_kw(self.horizon.ambient_c), stack.recovery_efficiency
        compressor_kwh_nm3 = model.tank.compressor_kwh_nm3(self.observation.soh)
        stretches = []
        for segment in stack.segments:
            slope, intercept = segment.hydrogen_nm3_h.slope, segment.hydrogen_nm3_h.intercept
            recovered = (
                segment.heat_kw.slope * efficiency,
                (segment.heat_kw.intercept - loss_kw) * efficiency,
            )
            low_kw, high_kw = (
                np.full(self.steps, segment.min_kw),
                np.full(self.steps, segment.max_kw),
            )  # (40), (47)
            limits = [(*recovered, stack.min_recovered_kw, stack.max_recovered_kw)]  # (42), (48)
            if name == "electrolyzer":
                compressor = (compressor_kwh_nm3 * slope, compressor_kwh_nm3 * intercept)
                limits.append((*compressor, -np.inf, model.compressor_max_kw))  # type: ignore[arg-type]  # (51)
                draw = (1 + model.electrolyzer_aux_ratio + compressor[0], compressor[1] - self._standby_kw)
                stored, available = 1 - model.purification_loss, self.refuel_nm3_h <= 0  # (64), (45)
                available[0] &= self.observation.electrolyzer_ready
            else:
                draw, stored, available = (-1.0, np.zeros(self.steps)), -1.0, np.ones(self.steps, bool)
            for gain, offset, least, most in limits:
                if gain:
                    least, most = (least, most) if gain > 0 else (most, least)
                    low_kw = np.maximum(low_kw, (least - offset) / gain)
                    high_kw = np.minimum(high_kw, (most - offset) / gain)
                else:
                    available &= (least <= offset) & (offset <= most)
            available &= low_kw <= high_kw
            hydrogen, tank = (slope, intercept), (stored * slope, stored * intercept)
            high_kw = np.maximum(low_kw, high_kw)
            stretches.append(Stretch(name, available, low_kw, high_kw, hydrogen, tank, recovered, draw))
        return stretches
