"""The counterparts of Figures 8-12: one run's inputs, plans and operation.

Run it as `python -m experiments.schedules`.
"""

import numpy as np
import pandas as pd

from cosim.errors import InputError
from cosim.run import Run
from cosim.signals import ELECTRICITY, HEAT, HYDROGEN
from cosim.units import HOUR_S
from experiments.scenarios.scenario import Scenario
from experiments.study.sample import Scenarios, Tables, Variants, named_scenarios, run_variants
from experiments.study.schedule_figures import figures, terms
from experiments.study.script import Study, main
from experiments.study.text import currency, markdown

POWERS = ["electrolyzer_kw", "fuel_cell_kw", "battery_kw", "boiler_kw", "grid_kw"]
COLUMNS = [*POWERS, "h2_produced_nm3_h", "h2_consumed_nm3_h", "soc", "soh"]
# A schedule has these devices' flows in columns of its own making. Any other device brings its signals.
OWN = ("pv", "load", "electrolyzer", "fuel_cell", "battery", "grid", "auxiliaries", "unserved", "rejected")
NAMES = {
    "plan": "Plan (Figure 9)",
    "plan_without_start_stop": "Plan without start-stop costs (Figure 10)",
    "operation": "Two-stage operation (Figure 11)",
}


def variants(scenario: Scenario) -> Variants:
    base = scenario.with_changes({"controller.name": "two-stage", "controller.start_stop_costs": True})
    return {"counted": base, "left out": base.with_changes({"controller.start_stop_costs": False})}


def study(scenarios: Scenarios = "summer") -> Tables:
    """Draw one scenario on one seed: its data, its plans, and what the plant did under two-stage."""
    if len(places := named_scenarios(scenarios)) > 1:
        raise InputError(f"the schedules are those of one scenario, and {len(places)} are given")
    sample = run_variants(places.values(), variants, 1, keep=lambda run: run)
    run, free = sample.kept.values()
    inputs = pd.concat([run.inputs, run.forecasts], axis=1).assign(duration_h=run.step_s / HOUR_S)
    return {
        "inputs": _timed(inputs),
        "plan": _planned(run),
        "plan_without_start_stop": _planned(free),
        "operation": _operated(run),
        "about": sample.about,
    }


def _timed(table: pd.DataFrame) -> pd.DataFrame:
    hours = (table.index - table.index[0]).total_seconds() / HOUR_S
    return table.reset_index(drop=True).assign(start_h=hours)[["start_h", *table.columns]]


def _with_first_levels(table: pd.DataFrame, run: Run) -> pd.DataFrame:
    """Levels are those at a step's end, so a curve of them would lack its first point."""
    return table.assign(
        **{f"initial_{x}": run.kpis[f"final_{x}"] - run.kpis[f"{x}_drift"] for x in ("soc", "soh")}
    )


def _planned(run: Run) -> pd.DataFrame:
    plans = run.plans
    names = [name.removesuffix("_day_ahead") for name in run.forecasts if name.endswith("_kw_day_ahead")]
    if plans.empty:
        raise InputError("no day of this scenario has a plan to draw")
    step = plans.index.searchsorted(run.forecasts.index, side="right") - 1
    expected = run.forecasts[[f"{name}_day_ahead" for name in names]].groupby(step).mean()
    table = plans[["duration_h", *COLUMNS, "heat_recovered_kw", "cost"]].copy()
    table[names] = expected.reindex(range(len(plans))).to_numpy()
    table["boiler_heat_kw"] = plans["boiler_kw"] * run.model["boiler_efficiency"]
    ambient_c = run.inputs["ambient_c"].groupby(step).mean().reindex(range(len(plans))).to_numpy()
    for device in run.model.get("devices", ()):  # a plan has their set points, and not their heat
        name = device["name"]
        if device["store"]:
            table[f"{name}_charge_kw"] = plans[f"{name}_kw"].clip(lower=0)
            table[f"{name}_discharge_kw"] = (-plans[f"{name}_kw"]).clip(lower=0)
        elif not device["source"]:
            gain = np.interp(ambient_c, device["ambient_knots_c"], device["heat_knots"])
            table[f"{name}_heat_kw"] = gain * plans[f"{name}_kw"]
    # A plan records neither its auxiliaries nor curtailment, so they are what its balance (62) leaves.
    table = _with_further_devices(table, plans)
    table["other_kw"] = sum(term.sign * table[term.name] for term in terms(table, ELECTRICITY))
    return _timed(_with_first_levels(table, run))


def _with_further_devices(table: pd.DataFrame, flows: pd.DataFrame) -> pd.DataFrame:
    found = [s.name for c in (ELECTRICITY, HEAT, HYDROGEN) for s in terms(flows, c) if s.device not in OWN]
    return table.assign(**{name: flows[name] for name in found if name not in table and flows[name].any()})


def _operated(run: Run) -> pd.DataFrame:
    plant = run.plant
    table = plant[[*COLUMNS, "pv_kw", "boiler_heat_kw"]].assign(
        duration_h=run.step_s / HOUR_S,
        load_kw=plant["load_served_kw"],
        heat_kw=run.inputs["heat_kw"],
        heat_recovered_kw=plant["electrolyzer_recovered_kw"] + plant["fuel_cell_recovered_kw"],
        other_kw=sum(plant[s.name] for s in terms(plant, ELECTRICITY) if s.device == "auxiliaries"),
    )
    return _timed(_with_first_levels(_with_further_devices(table, plant), run))


def summary(tables: Tables) -> list[str]:
    rows = []
    for key, name in NAMES.items():
        table, cells = tables[key], []
        for stack in ("electrolyzer_kw", "fuel_cell_kw"):
            on = table[stack] > 0
            cells += [(on.astype(int).diff() > 0).sum(), f"{table.loc[on, 'duration_h'].sum():g}"]
        rows.append((name, *cells))
    counted, free = (tables[key]["cost"].sum() for key in list(NAMES)[:2])
    return [
        "The picture shows how two-stage runs the site: what supplies and draws electricity, hydrogen and "
        "heat, and how full the battery and the tank are. It is an illustration on one seed, and tests no "
        "claim.",
        f"The plan costs {counted:,.0f} {currency(tables)}, and {free:,.0f} when it ignores start-stop "
        "costs.",
        markdown(("", "Electrolyzer starts", "running, h", "Fuel cell starts", "running, h"), rows),
    ]


STUDY = Study("schedules", study, summary, figures, ("summer",))

if __name__ == "__main__":
    main(STUDY)
