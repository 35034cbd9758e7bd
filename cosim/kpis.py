"""The one definition of every KPI. All come from what the plant did."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from cosim.costs import Costs
from cosim.data.wallclock import wall_s
from cosim.plant import SOURCES, State
from cosim.rows import rows
from cosim.run import Run
from cosim.signals import KPIS
from cosim.timing import OFFSET_STEP_S
from cosim.units import HOUR_S, KG_PER_NM3, Array

if TYPE_CHECKING:
    import pandas as pd

# These measure the computer, so they alone differ between two runs under one seed.
TIMING_KPIS = ("solve_total_s", "solve_mean_s", "solve_max_s")


def operating_costs(total: Mapping[str, float], peaks_kw: float, costs: Costs) -> dict[str, float]:
    """The terms of (33), and those of further devices and tariffs.

    `total` holds time integrals of /plant's signals, and sums of its counts. `peaks_kw` sums monthly peaks.
    """
    switches = {s: total[f"{s}_starts"] + total[f"{s}_stops"] for s in ("electrolyzer", "fuel_cell")}
    return {
        "cost_grid": total["import_cost_per_h"] - total["export_revenue_per_h"],
        "cost_electrolyzer": costs.electrolyzer_per_h * total["electrolyzer_on"]
        + costs.water_per_nm3 * total["h2_produced_nm3_h"],
        "cost_fuel_cell": costs.fuel_cell_per_h * total["fuel_cell_on"],
        "cost_battery": costs.battery_per_kwh * (total["battery_charge_kw"] + total["battery_discharge_kw"]),
        "cost_start_stop": costs.electrolyzer_start_stop / 2 * switches["electrolyzer"]
        + costs.fuel_cell_start_stop / 2 * switches["fuel_cell"],
        "cost_demand": costs.demand_per_kw * peaks_kw,
        "cost_co2": costs.co2_per_kg * total.get("co2_kg_h", 0.0),
        "cost_h2_sales": 0.0 - costs.h2_sale_per_kg * total.get("h2_sold_nm3_h", 0.0) * KG_PER_NM3,
        "cost_devices": total.get("device_cost_per_h", 0.0),
    }


def adjustments(
    total: Mapping[str, float], initial: State, final: Mapping[str, float], costs: Costs
) -> dict[str, float]:
    """What the adjusted cost adds to the operating cost. `final` is a row of /plant."""
    gains = [
        (final["battery_kwh"] - initial.battery_kwh, costs.battery_gain_per_kwh, costs.battery_loss_per_kwh),
        ((final["tank_nm3"] - initial.tank_nm3) * KG_PER_NM3, costs.h2_gain_per_kg, costs.h2_loss_per_kg),
        *(
            (final[k] - kwh, costs.heat_gain_per_kwh, costs.heat_loss_per_kwh)
            for k, kwh in initial.more.items()
        ),
    ]
    return {
        "cost_unserved": costs.unserved_electric_per_kwh * total["unserved_electric_kw"]
        + costs.unserved_heat_per_kwh * total["unserved_heat_kw"]
        + costs.unserved_h2_per_kg * total["unserved_h2_nm3_h"] * KG_PER_NM3,
        "cost_storage_change": 0.0 - sum(gain * (up if gain > 0 else down) for gain, up, down in gains),
    }


def totals(plant: Mapping[str, Any], row_h: float) -> dict[str, float]:
    """Each signal's integral over time in hours; each count's sum."""
    return {
        name: float(np.sum(values)) * (1.0 if name.endswith(("_starts", "_stops")) else row_h)
        for name, values in plant.items()
    }


def _percent(part: float, whole: float) -> float:
    """NaN where there is nothing to measure against."""
    return float(100 * part / whole) if whole > 0 else math.nan


def monthly_peaks_kw(run: Run) -> "pd.Series":
    """The highest 15-minute mean import in each local calendar month, by "2024-06"."""
    import pandas as pd

    return pd.Series(*_monthly_peaks(run))


def _monthly_peaks(run: Run) -> tuple[Array, np.ndarray]:
    times_s, plant = rows(run, "plant")
    _, firsts, counts = np.unique(times_s // OFFSET_STEP_S, return_index=True, return_counts=True)
    means_kw = np.maximum(np.add.reduceat(plant["grid_kw"], firsts) / counts, 0.0)
    months = wall_s(times_s[firsts], run.timezone).astype("datetime64[s]").astype("datetime64[M]")
    names, starts = np.unique(months, return_index=True)
    return np.maximum.reduceat(means_kw, starts), names.astype(str)


def _supply_quality(run: Run) -> dict[str, float]:
    """The measures that are defined on 15-minute means."""
    (times_s, plant), (planned_s, plans) = rows(run, "plant"), rows(run, "plans")
    inputs, row_h = rows(run, "inputs").columns, run.step_s / HOUR_S
    _, firsts = np.unique(times_s // OFFSET_STEP_S, return_index=True)

    def missed_kwh(difference_kw: Array) -> float:
        return float(np.abs(np.add.reduceat(difference_kw, firsts)).sum() * row_h)

    load_kw, heat_kw = inputs["load_kw"], inputs["heat_kw"]
    electric_kwh = missed_kwh(plant["grid_kw"] - rows(run, "commands").columns["grid_kw"])
    electric_kwh += missed_kwh(plant["unserved_electric_kw"])
    heat_kwh = missed_kwh(plant["heat_supplied_kw"] - heat_kw)
    deviation_kwh = math.nan
    if len(planned_s) and plans["duration_h"].sum() > len(times_s) * row_h - 1e-6:  # no day lacks one
        row = planned_s.searchsorted(times_s, side="right") - 1
        deviation_kwh = missed_kwh(plant["grid_kw"] - plans["grid_kw"][row])
    return {
        "electric_offset_pct": _percent(electric_kwh, load_kw.sum() * row_h),
        "heat_offset_pct": _percent(heat_kwh, heat_kw.sum() * row_h),
        "load_offset_pct": _percent(electric_kwh + heat_kwh, (load_kw + heat_kw).sum() * row_h),
        "plan_deviation_kwh": deviation_kwh,
    }


def _solving(run: Run) -> dict[str, float]:
    solver, sources = rows(run, "solver").columns, rows(run, "events").columns["source"]
    solve_s, stages = solver["solve_s"], set(solver["stage"].tolist())
    return {
        "plant_events": sum(source not in stages for source in sources.tolist()),
        "solves": len(solve_s),
        "solves_with_slack": int((solver["slack"] != "").sum()),
        "work_limits": int((solver["status"] == "work_limit").sum()),
        "time_limits": int((solver["status"] == "time_limit").sum()),
        "fallbacks": int((solver["path"] == "fallback").sum()),
        "solve_total_s": float(solve_s.sum()),
        "solve_mean_s": float(solve_s.mean()) if len(solve_s) else 0.0,
        "solve_max_s": float(solve_s.max(initial=0)),
    }


def compute_kpis(run: Run, costs: Costs, initial: State, control_step_h: float) -> dict[str, float]:
    row_h = run.step_s / HOUR_S
    plant, inputs = rows(run, "plant").columns, rows(run, "inputs").columns
    total = totals(plant, row_h)
    last = {name: float(values[-1]) for name, values in plant.items()}
    final, peaks_kw = State(*[last[name] for name in State._fields]), _monthly_peaks(run)[0]
    terms = operating_costs(total, float(peaks_kw.sum()), costs)
    extras = adjustments(total, initial, last, costs)
    # What a site lacks has no level and no health.
    soc = final.soc if run.model["battery"]["capacity_kwh"] else math.nan
    health = {
        s: last[f"{s}_health"] if run.model[s]["segments"] else math.nan
        for s in ("electrolyzer", "fuel_cell")
    }
    violated = plant["sequence_violated"].reshape(-1, round(control_step_h / row_h)).any(axis=1)
    pv_available_kwh = total["pv_kw"] + total["pv_curtailed_kw"]
    generated_kw = sum((plant[name] for name in SOURCES if name in plant), plant["pv_kw"])
    pv_share = plant["pv_kw"] / np.where(generated_kw > 0, generated_kw, 1.0)  # sources share the export
    pv_exported_kwh = np.minimum(plant["grid_export_kw"], generated_kw) @ pv_share * row_h
    heat_surplus_kw = plant["heat_supplied_kw"] + plant["unserved_heat_kw"] - inputs["heat_kw"]
    return {
        "operating_cost": sum(terms.values()),
        "adjusted_cost": sum(terms.values()) + sum(extras.values()),
        **terms,
        **extras,
        **_supply_quality(run),
        "peak_import_kw": float(peaks_kw.max()),
        "unserved_electric_kwh": total["unserved_electric_kw"],
        "unserved_heat_kwh": total["unserved_heat_kw"],
        "unserved_h2_kg": total["unserved_h2_nm3_h"] * KG_PER_NM3,
        "sequence_violations": int(violated.sum()),
        "electrolyzer_starts": round(total["electrolyzer_starts"]),
        "fuel_cell_starts": round(total["fuel_cell_starts"]),
        "electrolyzer_run_h": total["electrolyzer_on"],
        "fuel_cell_run_h": total["fuel_cell_on"],
        "grid_import_kwh": total["grid_import_kw"],
        "grid_export_kwh": total["grid_export_kw"],
        "pv_self_consumption_pct": _percent(total["pv_kw"] - pv_exported_kwh, pv_available_kwh),
        "pv_curtailed_kwh": total["pv_curtailed_kw"],
        "heat_recovered_kwh": total["electrolyzer_recovered_kw"] + total["fuel_cell_recovered_kw"],
        "heat_rejected_kwh": total["heat_rejected_kw"],
        "h2_produced_kg": total["h2_produced_nm3_h"] * KG_PER_NM3,
        "h2_consumed_kg": total["h2_consumed_nm3_h"] * KG_PER_NM3,
        "h2_dispensed_kg": total["h2_dispensed_nm3_h"] * KG_PER_NM3,
        "final_soc": soc,
        "final_soh": final.soh,
        "soc_drift": soc - initial.soc,
        "soh_drift": final.soh - initial.soh,
        "electrolyzer_health": health["electrolyzer"],
        "fuel_cell_health": health["fuel_cell"],
        **_solving(run),
        "heat_surplus_kwh": float(np.sum(heat_surplus_kw, where=heat_surplus_kw > 1e-9) * row_h),
        "h2_sold_kg": total.get("h2_sold_nm3_h", 0.0) * KG_PER_NM3,
        **({"co2_kg": total["co2_kg_h"]} if "co2_kg_h" in total else {}),
        **{name: total.get(kpi.integral, 0.0) for name, kpi in KPIS.items() if kpi.integral},
    }
