"""The plain way: the paper's rolling MIQP typed into SCIP, equation by equation, for every window.

It shares no code with the product's formulation, so the tests also use it as a second opinion.
"""

import time
from collections import defaultdict
from typing import Any

import numpy as np
from pyscipopt import Model, quicksum

from controllers.predictive import Predictive
from controllers.stage import SET_POINTS, Schedule
from cosim.control import Forecast, Horizon, Observation, Solve
from cosim.model import SystemModel
from cosim.units import KG_PER_NM3, Array


def constraints(
    scip: Model, model: SystemModel, horizon: Horizon, soc: float, soh: float, sequences: bool
) -> dict[str, list[Any]]:
    """(40)-(64) on one-segment lines, with no slack and no curtailment. Gives the variables by step."""
    (ael,), (fc,), battery, tank = (
        model.electrolyzer.segments,
        model.fuel_cell.segments,
        model.battery,
        model.tank,
    )
    add = scip.addCons
    variables: dict[str, list[Any]] = defaultdict(list)
    for k in range(horizon.steps):
        c, hours = horizon.at(k), float(horizon.duration_h[k])
        p_ael, p_fc, p_bc, p_bd, p_boiler, p_buy, p_sell, p_comp, p_standby, p_aux, rejected = (
            scip.addVar() for _ in range(11)
        )
        on_ael, on_fc, on_bc, on_bd, on_buy, on_sell = (scip.addVar(vtype="B") for _ in range(6))
        made = ael.hydrogen_nm3_h.slope * p_ael + ael.hydrogen_nm3_h.intercept * on_ael  # (10)
        used = fc.hydrogen_nm3_h.slope * p_fc + fc.hydrogen_nm3_h.intercept * on_fc  # (23)
        recovered: Any = 0
        for stack, line, power, on in (
            (model.electrolyzer, ael, p_ael, on_ael),
            (model.fuel_cell, fc, p_fc, on_fc),
        ):
            add(power >= line.min_kw * on)  # (40), (47)
            add(power <= line.max_kw * on)
            heat = (
                line.heat_kw.slope * power + (line.heat_kw.intercept - stack.heat_loss_kw(c.ambient_c)) * on
            )
            add(heat * stack.recovery_efficiency >= stack.min_recovered_kw * on)  # (42), (48)
            add(heat * stack.recovery_efficiency <= min(stack.max_recovered_kw, 1e6))
            recovered += heat * stack.recovery_efficiency
        add(p_aux == model.electrolyzer_aux_ratio * p_ael)  # (41)
        add(p_standby == model.standby_kw(c.ambient_c) * (1 - on_ael))  # (43)
        add(on_ael + on_fc <= 1)  # (44)
        add(on_ael + (c.h2_kg_h > 0) <= 1)  # (45)
        if sequences:
            add(on_ael + on_bd <= 1)  # (46)
            add(on_fc + on_bc <= 1)  # (50)
        add(on_fc + on_sell <= 1)  # (49)
        add(p_comp == tank.compressor_kwh_nm3(soh) * made)  # (25)
        add(p_comp <= model.compressor_max_kw)  # (51)
        add(p_bc <= battery.max_charge_kw * on_bc)  # (53)
        add(p_bd <= battery.max_discharge_kw * on_bd)  # (54)
        add(on_bc + on_bd <= 1)  # (55)
        add(on_bd + on_sell <= 1)  # (56)
        add(p_boiler <= model.boiler_max_kw)  # (58)
        add(p_buy <= model.max_import_kw * on_buy)  # (59)
        add(p_sell <= model.max_export_kw * on_sell)  # (60)
        add(on_buy + on_sell <= 1)  # (61)
        drawn = p_bc + p_ael + p_boiler + c.load_kw + p_comp + p_sell + p_standby + p_aux
        add(c.pv_kw + p_bd + p_buy + p_fc == drawn)  # (62)
        add(recovered - rejected + model.boiler_efficiency * p_boiler == c.heat_kw)  # (63)
        add(rejected <= recovered)
        before_soc, before_soh = (variables["soc"][-1], variables["soh"][-1]) if k else (soc, soh)
        next_soc = scip.addVar(lb=battery.min_soc, ub=battery.max_soc)  # (57)
        next_soh = scip.addVar(lb=tank.min_soh, ub=tank.max_soh)  # (52)
        stored_kwh = (battery.charge_efficiency * p_bc - p_bd / battery.discharge_efficiency) * hours
        add(battery.capacity_kwh * (next_soc - before_soc) == stored_kwh)  # (28)
        stored_nm3 = (made * (1 - model.purification_loss) - used - c.h2_kg_h / KG_PER_NM3) * hours  # (64)
        add(tank.content_nm3(1.0) * (next_soh - before_soh) == stored_nm3)  # (27)
        step = dict(zip(SET_POINTS, (p_ael, p_fc, p_bc - p_bd, p_boiler), strict=True))
        step |= {"soc": next_soc, "soh": next_soh, "buy_kw": p_buy, "sell_kw": p_sell, "made_nm3_h": made}
        step |= {"throughput_kw": p_bc + p_bd, "electrolyzer_on": on_ael, "fuel_cell_on": on_fc}
        for name, variable in step.items():
            variables[name].append(variable)
    return variables


def track(
    model: SystemModel, window: Horizon, soc: float, soh: float, targets: Array, sequences: bool
) -> tuple[dict[str, Array], float] | None:
    """(67)-(72): the set points and the objective, or None if the window is infeasible."""
    scip = Model()
    scip.hideOutput()
    # Left to its defaults, SCIP branches on round-off for minutes in a few windows. That would flatter us.
    scip.setParams({"limits/gap": 1e-6, "limits/absgap": 1e-3, "limits/stallnodes": 200})
    scip.setParam("constraints/nonlinear/tightenlpfeastol", False)
    variables = constraints(scip, model, window, soc, soh, sequences)
    squares = []
    for name, planned in zip(SET_POINTS, targets.tolist(), strict=True):
        for power, target in zip(variables[name], planned, strict=True):
            deviation, square = scip.addVar(lb=None), scip.addVar()
            scip.addCons(deviation == power - target)
            scip.addCons(deviation**2 <= square)
            squares.append(square)
    scip.setObjective(quicksum(squares))
    scip.optimize()
    if not scip.getNSols():
        return None
    values = {name: np.array([scip.getVal(power) for power in variables[name]]) for name in SET_POINTS}
    return {name: np.where(np.abs(kw) < 1e-3, 0.0, kw) for name, kw in values.items()}, scip.getObjVal()


class PlainWay(Predictive):
    """`two-stage` with the literal rolling stage. It keeps the product's fast day-ahead plan."""

    def roll(
        self, plan: Schedule, observation: Observation, forecast: Forecast
    ) -> tuple[Schedule | None, Solve]:
        began_s = time.perf_counter()
        window = forecast.intraday.between(-np.inf, plan.horizon.end_s)
        targets = plan.set_points_at(window.time_s)
        answer = track(self.model, window, observation.soc, observation.soh, targets, self.settings.sequences)
        if answer is None:  # only slack can meet this window
            return super().roll(plan, observation, forecast)
        return Schedule(window, answer[0]), Solve(
            "rolling", "literal", "optimal", time.perf_counter() - began_s, answer[1]
        )
