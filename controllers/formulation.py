"""Constraints (40)-(64), written once for every stage and controller.

`_operate` states one step's physics for a *share* of that step. The compact form calls it once, with a
share of one and binary flags. The hull form calls it once for each operating mode, with that mode's binary
as the share: the convex hull of the modes, which has more variables and a far tighter relaxation.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from controllers.algebra import ONE, ZERO, Affine, Builder, Number
from controllers.situation import PEAK_WEIGHT, Mode, Situation
from controllers.stores import Store
from cosim.plant import Notice
from cosim.units import NEGLIGIBLE_KW, Array

STACKS = ("electrolyzer", "fuel_cell")
Expressions = defaultdict[str, Affine]


class Commitments(NamedTuple):
    """From step `first` on, a stack may run only where `on` says so, and no variable need be whole."""

    first: int
    on: Mapping[str, np.ndarray]


class Slack(NamedTuple):
    name: str
    amount: Affine  # by step, as a rate or a distance from a level
    unit: str
    weight: float = 1.0  # on its price


def slack_notices(
    stage: str, amounts: Sequence[tuple[str, Array, str, float]], scale: float
) -> tuple[Notice, ...]:
    """The largest value of each slack that is in use, given its name, values, unit and weight."""
    notices: dict[str, Notice] = {}
    for name, values, unit, weight in amounts:
        largest = float(values.max())
        if largest * weight > 10 * NEGLIGIBLE_KW * scale and (
            name not in notices or largest > notices[name].amount
        ):
            notices[name] = Notice(stage, name, largest, unit)
    return tuple(notices.values())


class Formulation:
    def __init__(
        self, builder: Builder, situation: Situation, *, hull: bool, commitments: Commitments | None = None
    ) -> None:
        self.builder, self.situation = builder, situation
        self.flows: Expressions = defaultdict(lambda: ZERO)
        self.slacks: list[Slack] = []
        self.running = [ZERO] * len(situation.stretches)
        self.discharging = ZERO
        self._grid_by_share: list[tuple[Affine, Affine]] = []
        commitments = commitments or Commitments(situation.steps, {})
        self.decided = np.arange(situation.steps) < commitments.first  # the steps whose flags are whole
        if hull:
            self._hull(commitments)
        else:
            self._compact()
        flows, battery = self.flows, situation.model.battery
        unserved_nm3_h = flows["unserved_nm3_h"] = builder.optional(situation.refuel_nm3_h)
        self.slacks += [
            Slack("unserved_electric", flows["unserved_kw"], "kW"),
            Slack("unserved_heat", flows["unserved_heat_kw"], "kW"),
            Slack("unserved_h2", unserved_nm3_h, "Nm3/h"),
        ]
        stored_kw = flows["charge_kw"] * battery.charge_efficiency
        stored_kw -= flows["discharge_kw"] * (1 / battery.discharge_efficiency)  # (28)
        stored_nm3_h = flows["tank_nm3_h"] - situation.refuel_nm3_h + unserved_nm3_h  # (27), (64)
        flows["battery_kw"] = flows["charge_kw"] - flows["discharge_kw"]
        self.levels: dict[str, Affine] = {}
        inflows = {"battery_kwh": stored_kw, "tank_nm3": stored_nm3_h}
        for store in situation.stores:
            inflow = sum(
                (flows[name] * gain for name, gain in store.feeds.items()), inflows.get(store.name, ZERO)
            )
            self.levels[store.name] = self._store(store, inflow, hull)  # (52), (57)
        if (peak_kw := situation.leeway.peak_kw) is not None:
            flows["over_peak_kw"] = builder.optional(np.maximum(situation.max_import_kw - peak_kw, 0))
            builder.require(flows["import_kw"] - flows["over_peak_kw"], upper=peak_kw)
            self.slacks.append(Slack("new_peak", flows["over_peak_kw"], "kW", PEAK_WEIGHT))

    def import_above(self, level_kw: Array) -> Affine:
        """At least the import beyond this level. It is stated by mode, so no mix of modes hides a peak."""
        total_kw = ZERO
        for share, grid_kw in self._grid_by_share:
            above_kw = self.builder.variable(0.0, np.inf)
            self.builder.require(grid_kw - share * level_kw - above_kw, upper=0)
            total_kw += above_kw
        return total_kw

    def separate_import_from_export(self, steps: np.ndarray) -> None:
        """(61), which needs a binary only where doing both at once would pay."""
        situation, flows, most_kw = self.situation, self.flows, self.situation.most_export_kw
        if (steps := steps & (most_kw > 0)).any():
            exporting, limit_kw = self.builder.flag(size=int(steps.sum())), situation.max_import_kw[steps]
            self.builder.require(flows["export_kw"][steps] - exporting * most_kw[steps], upper=0)
            self.builder.require(flows["import_kw"][steps] + exporting * limit_kw, upper=limit_kw)

    def _compact(self) -> None:
        builder, situation, flows = self.builder, self.situation, self.flows
        self.running = [builder.flag(1.0 * s.available) for s in situation.stretches]
        self.discharging = builder.flag()
        self._operate(ONE, self.running, self.discharging)
        builder.require(flows["electrolyzer_on"] + flows["fuel_cell_on"], upper=1)  # (44)
        if situation.sequences:
            builder.require(flows["electrolyzer_on"] + self.discharging, upper=1)  # (46)
            builder.require(flows["fuel_cell_on"] - self.discharging, upper=0)  # (50), through (55)

    def _hull(self, commitments: Commitments) -> None:
        situation, decided = self.situation, self.decided
        shares = []
        for mode in situation.modes:
            share = self.builder.flag(1.0 * self._possible(mode, commitments), decided)
            running = [share if i == mode.stretch else ZERO for i in range(len(self.running))]
            self._operate(share, running, share if mode.discharging else ZERO)
            self.running = [total + part for total, part in zip(self.running, running, strict=True)]
            self.discharging += share if mode.discharging else ZERO
            shares.append(share)
        self.builder.require(sum(shares, ZERO), 1, 1)
        for stack in STACKS:
            self.count(self.flows[f"{stack}_on"])

    def count(self, flags: Affine) -> None:
        """Give the solver a count to branch on. It cuts off no answer, but many hours of one price are
        interchangeable, so fixing one flag only moves a fraction to the next."""
        if flags:
            self.builder.total(flags * self.decided, integer=True)

    def _possible(self, mode: Mode, commitments: Commitments) -> np.ndarray:
        if mode.stretch is None:
            return np.ones_like(self.decided)
        stretch = self.situation.stretches[mode.stretch]
        return stretch.available & (self.decided | commitments.on.get(stretch.stack, False))

    def _gated(self, flag: Affine, low: Number, high: Number) -> Affine:
        """A variable between `low` and `high` times the flag."""
        if not flag or not np.count_nonzero(high):
            return ZERO
        room = high - low
        above = self.builder.variable(0.0, room * self.builder.ceiling(flag))
        if flag.terms:
            self.builder.require(above - flag * room, upper=0)
        return above + flag * low if np.count_nonzero(low) else above

    def _operate(self, share: Affine, running: Sequence[Affine], discharging: Affine) -> None:
        situation, model = self.situation, self.situation.model
        part: Expressions = defaultdict(lambda: ZERO)
        for stretch, on in zip(situation.stretches, running, strict=True):
            if not on:
                continue
            power_kw = self._gated(on, stretch.min_kw, stretch.max_kw)  # (40), (42), (47), (48), (51)
            part[f"{stretch.stack}_kw"] += power_kw
            part[f"{stretch.stack}_on"] += on
            for name, (slope, intercept) in (
                (f"{stretch.stack}_nm3_h", stretch.hydrogen_nm3_h),
                ("tank_nm3_h", stretch.tank_nm3_h),
                ("recovered_kw", stretch.recovered_kw),
                ("draw_kw", stretch.draw_kw),  # (25), (41), (43)
            ):
                part[name] += power_kw * slope + on * intercept

        def unless(flag: Affine) -> Affine:
            return ZERO if flag is share else share - flag

        part["charge_kw"] = self._gated(unless(discharging), 0.0, model.battery.max_charge_kw)  # (53), (55)
        part["discharge_kw"] = self._gated(discharging, 0.0, model.battery.max_discharge_kw)  # (54)
        part["boiler_kw"] = self._gated(share, 0.0, situation.boiler_limit_kw)  # (58)
        part["unserved_kw"] = self._gated(share, 0.0, situation.max_unserved_kw)
        part["unserved_heat_kw"] = self._gated(share, 0.0, situation.max_unserved_heat_kw)
        made_kw = part["boiler_kw"] * model.boiler_efficiency
        for extra in situation.extras:
            part[extra.name] = power_kw = self._gated(share, extra.min_kw, extra.max_kw)
            part["draw_kw"] += power_kw * extra.draw if extra.draw else ZERO
            made_kw += power_kw * extra.heat if np.any(extra.heat) else ZERO
        spare_kw = made_kw - share * situation.horizon.heat_kw
        self.builder.require(spare_kw + part["recovered_kw"] + part["unserved_heat_kw"], lower=0)  # (63)
        if model.controlled:  # else the boiler's limit says it: only waste heat can be rejected
            self.builder.require(spare_kw, upper=0)

        part["export_kw"] = self._gated(unless(discharging), 0.0, situation.surplus_kw)  # (56), (60)
        part["export_kw"] += self._gated(discharging, 0.0, situation.discharge_export_kw)
        if part["export_kw"] and part["fuel_cell_on"]:
            self.builder.require(
                part["export_kw"] - (share - part["fuel_cell_on"]) * situation.most_export_kw, upper=0
            )  # (49)
        part["import_kw"] = (  # (62)
            share * situation.idle_draw_kw
            + part["draw_kw"]
            + part["charge_kw"]
            - part["discharge_kw"]
            + part["boiler_kw"]
            + part["export_kw"]
            - part["unserved_kw"]
        )
        self.builder.require(part["import_kw"], lower=0)
        most_kw = situation.idle_draw_kw + situation.boiler_limit_kw + situation.most_export_kw
        most_kw += sum(extra.draw * extra.max_kw for extra in situation.extras)
        most_kw += bool(part["charge_kw"]) * model.battery.max_charge_kw
        most_kw += bool(part["electrolyzer_on"]) * situation.max_stack_draw_kw
        if (tight := most_kw > situation.max_import_kw).any():
            self.builder.require(
                (part["import_kw"] - share * situation.max_import_kw)[tight], upper=0
            )  # (59)
        self._grid_by_share.append((share, part["import_kw"] - part["export_kw"]))
        for name, flow in part.items():
            self.flows[name] += flow

    def _store(self, store: Store, rate: Affine, hull: bool) -> Affine:
        """The level at each step's end, held in its band. A store that starts outside may only return."""
        builder = self.builder
        if not rate.terms:
            rate += builder.variable(0.0, 0.0)
        if hull:  # sparse, for long horizons
            level = builder.variable(-np.inf, np.inf)
            kept = (level.previous(store.level) - store.floor) * (1.0 if store.kept is None else store.kept)
            builder.require(level - kept - rate * store.hours, store.floor, store.floor)
        else:  # no variable, for Gurobi's free licence
            matrix, idle = store.response()
            level = rate.weighted(matrix) + idle
        outside = builder.optional(np.full(builder.steps, abs(store.outside)))
        builder.require(level - outside * float(np.sign(store.outside)), *store.band)
        self.slacks.append(Slack(store.slack, outside, store.unit))
        return level

    def slack_used(self, stage: str, x: Array) -> tuple[Notice, ...]:
        amounts = [(name, amount.value(x), unit, weight) for name, amount, unit, weight in self.slacks]
        return slack_notices(stage, amounts, self.situation.scale)

    def set_points(self, x: Array) -> dict[str, Array]:
        """The answer by step, with the solver's round-off taken out."""
        situation = self.situation
        value: dict[str, Array] = defaultdict(lambda: np.zeros(situation.steps))
        for name, flow in self.flows.items():
            value[name] = value[name] + flow.value(x)
        points = {f"{stack}_kw": value[f"{stack}_kw"] * (value[f"{stack}_on"] > 1e-6) for stack in STACKS}
        battery_kw = value["charge_kw"] - value["discharge_kw"]
        discharging = self.discharging.value(x)
        wrong_way = np.where(battery_kw > 0, discharging > 1 - 1e-6, discharging < 1e-6)
        points["battery_kw"] = np.where(
            wrong_way | (np.abs(battery_kw) < 1e-7 * situation.scale), 0.0, battery_kw
        )
        points["boiler_kw"] = value["boiler_kw"]
        points["grid_kw"] = np.maximum(value["import_kw"] - value["export_kw"], -situation.max_export_kw)
        points["h2_produced_nm3_h"] = value["electrolyzer_nm3_h"]
        points["h2_consumed_nm3_h"] = value["fuel_cell_nm3_h"]
        points["heat_recovered_kw"] = value["recovered_kw"]
        capacity_kwh, tank = situation.model.battery.capacity_kwh, situation.model.tank
        points["soc"] = self.levels["battery_kwh"].value(x) / (capacity_kwh or np.inf)
        points["soh"] = np.interp(self.levels["tank_nm3"].value(x), tank.content_knots_nm3, tank.soh_knots)
        for device in situation.model.stores:
            points[f"{device.name}_kwh"] = self.levels[f"{device.name}_kwh"].value(x)
        return points | situation.further_set_points(value)
