"""One run of six hours on the linear plant, with every KPI worked out by hand.

hour  PV   wind load heat H2  buy  the command                         what happens
0     0    0    100  45   0   0.2  electrolyzer 100, +40, boiler 50    waste heat is stored
1     400  100  100  0    0   0.5  sell 1 kg                           100 exported at 0.1, 290 curtailed
2     0    0    100  90   0   1.0  fuel cell 50, battery -30           store and pump help, heat is short
3     0    0    100  0    50  1.0  boiler 20                           the tank runs dry, heat overflows
4     0    0    700  0    0   0.5  nothing                             the battery empties, load is shed
5     50   0    20   0    0   0.5  electrolyzer 100, battery -10       the battery has nothing to give

The month ends after hour 2.
"""

import math
from datetime import date

import numpy as np
import pytest

from cosim import Command, Costs, Decision, Forecaster, Timing, simulate
from cosim.clock import utc_s
from cosim.control import Plan, Solve
from cosim.plant import Notice
from experiments import load_scenario
from tests.helpers import Scripted, plant, site

KG = 2.01588e-3 / 0.0224
START_S = utc_s(date(2024, 1, 31), "Europe/Oslo", 21)
PLANT = {
    "model": "linear",
    "electrolyzer": {"standby_kw": 10, "heat_loss_kw": 0, "heat_loss_slope_kw_k": 0},
    "battery": {"capacity_kwh": 200, "max_discharge_kw": 1000},
    "tank": {"volume_m3": 0.5},
    "grid": {"max_import_kw": 500, "max_export_kw": 100},
    "heat_pump": {"max_kw": 5, "cost_per_kwh": 0.02},
    "heat_store": {"capacity_kwh": 16, "max_kw": 99, "initial_level": 0, "loss_pct_day": 0},
}
COSTS = {
    **{"demand_per_kw": 2, "h2_sale_per_kg": 40, "co2_per_kg": 0.1},
    **{"unserved_electric_per_kwh": 7, "unserved_heat_per_kwh": 3, "unserved_h2_per_kg": 110},
    **{"battery_gain_per_kwh": 0.4, "battery_loss_per_kwh": 0.7, "h2_gain_per_kg": 13, "h2_loss_per_kg": 29},
    **{"heat_gain_per_kwh": 0.2, "heat_loss_per_kwh": 0.6},
}
PLANNED_KW, EXPECTED_KW = [250, -80, 400], [260, -100, 30, 130, 500, 90]  # the plan's rows are 2 h long


@pytest.fixture(scope="module")
def run():
    plan = Plan(
        START_S + 7200.0 * np.arange(3), {"duration_h": np.full(3, 2.0), "grid_kw": np.array(PLANNED_KW)}
    )
    solves = (
        Solve("day-ahead", "highs", "optimal", 0.5, 0, (Notice("day-ahead", "end_soc", 1, "kWh"),)),
        Solve("rolling", "scip", "time_limit", 2.0, 0),
        Solve("rolling", "fallback", "failed", 0.2, 0),
    )
    powers = [(100, 0, 40, 50), (0, 0, 0, 0), (0, 50, -30, 0), (0, 0, 0, 20), (0, 0, 0, 0), (100, 0, -10, 0)]
    commands = [Command(*kw, grid_kw) for kw, grid_kw in zip(powers, EXPECTED_KW, strict=True)]
    script = [
        Decision(commands[0], solves, plan),
        Decision(commands[1], set_points={"h2_sale_kg_h": 1}),
        *commands[2:],
    ]
    profiles = site(
        6,
        start_s=START_S,
        timezone="Europe/Oslo",
        pv_kw=np.array([0, 400, 0, 0, 0, 50]),
        wind_kw=np.array([0, 100, 0, 0, 0, 0]),
        load_kw=np.array([100, 100, 100, 100, 700, 20]),
        heat_kw=np.array([45, 0, 90, 0, 0, 0]),
        h2_kg_h=np.array([0, 0, 0, 50, 0, 0]),
        price_buy=np.array([0.2, 0.5, 1, 1, 0.5, 0.5]),
        co2_kg_kwh=np.array([0.1, 0.1, 0.3, 0.3, 0.3, 0.3]),
        ambient_c=7,
        load_kw_day_ahead=np.array([110, 100, 100, 100, 670, 20]),
        load_kw_intraday=np.array([100, 100, 100, 100, 700, 28]),
    )
    options = {"costs": Costs(**COSTS), "timing": Timing(control_step_s=3600)}
    return simulate(plant(**PLANT), Scripted(*script), profiles, Forecaster(model="file"), **options)


def by_hand():
    made, burnt = 0.197 * 100 + 4.3, 0.891 * 50 - 11.2  # Nm³/h
    waste, fuel_cell_waste = 0.86 * (32.9 - 15.3), 0.86 * (1.34 * 50 - 26 - 1)
    draw = 109 + 0.201501 * made
    full = 45e6 * 0.5 / (1.1 * 8.314462618 * 298.15) * 0.0224
    dispensed = (0.45 * full + 0.92 * made - burnt) * KG - 1  # kg
    soh = 0.05 + 0.92 * made / full

    # Hour 2: the store gives all that is missing until it is empty, and then the pump gives its 15 kW.
    pump_h = 1 - waste / (90 - fuel_cell_waste)
    unserved_heat = (90 - fuel_cell_waste - 15) * pump_h
    surplus_heat = 18 - 16
    # Hour 4: the battery carries 200 kW of load and 10 of standby until it is at 40 kWh.
    reserve = (100 + 38 - 30 / 0.97 - 40) * 0.97
    shed = 200 * (1 - reserve / 210)
    grid = np.array([100 + draw + 40 + 50, -100, 100 + 10 + 5 * pump_h - 50 - 30, 130, 500, 20 - 50 + draw])
    bought = np.maximum(grid, 0)
    co2 = bought @ [0.1, 0.1, 0.3, 0.3, 0.3, 0.3]
    terms = {
        "cost_grid": bought @ [0.2, 0.5, 1, 1, 0.5, 0.5] - 10,
        "cost_electrolyzer": 2 * (1.4 + 0.01 * made),
        "cost_fuel_cell": 385 / 30,
        "cost_battery": 0.25 * (40 + 30 + reserve),
        "cost_start_stop": 12.5 + 5 + 5 + 12.5,  # running in the first step is no start
        "cost_demand": 2 * (grid[0] + 500),
        "cost_co2": 0.1 * co2,
        "cost_h2_sales": -40,
        "cost_devices": 0.1 * pump_h,
    }
    extras = {
        "cost_unserved": 7 * shed + 3 * unserved_heat + 110 * (50 - dispensed),
        "cost_storage_change": 0.7 * 60 + 29 * (0.5 - soh) * full * KG - 0.2 * 16,
    }
    missed, missed_heat = np.abs(grid - EXPECTED_KW).sum() + shed, unserved_heat + surplus_heat
    # Only the load's forecasts are wrong. There is no day before, so there is no day-ahead skill.
    load_rss, forecasts = math.hypot(100, 100, 100, 100, 700, 20), {}
    for series in ("pv", "load", "heat", "wind"):
        forecasts |= {f"{series}_{kind}_error_pct": 0 for kind in ("day_ahead", "intraday")}
        forecasts |= {f"{series}_day_ahead_skill_pct": math.nan, f"{series}_intraday_skill_pct": 100}
    return {
        **forecasts,
        "load_day_ahead_error_pct": 100 * math.hypot(10, 30) / load_rss,
        "load_intraday_error_pct": 100 * 8 / load_rss,
        "load_intraday_skill_pct": 100 - 100 * 8 / math.hypot(600, 680),
        **terms,
        **extras,
        "operating_cost": sum(terms.values()),
        "adjusted_cost": sum(terms.values()) + sum(extras.values()),
        "electric_offset_pct": 100 * missed / 1120,
        "heat_offset_pct": 100 * missed_heat / 135,
        "load_offset_pct": 100 * (missed + missed_heat) / 1255,
        "plan_deviation_kwh": np.abs(grid - np.repeat(PLANNED_KW, 2)).sum(),
        "peak_import_kw": 500,
        "unserved_electric_kwh": shed,
        "unserved_heat_kwh": unserved_heat,
        "unserved_h2_kg": 50 - dispensed,
        "heat_surplus_kwh": surplus_heat,
        "sequence_violations": 0,
        **{"electrolyzer_starts": 1, "fuel_cell_starts": 1, "electrolyzer_run_h": 2, "fuel_cell_run_h": 1},
        **{"grid_import_kwh": bought.sum(), "grid_export_kwh": 100, "co2_kg": co2},
        # Of hour 1's 500 kW the site uses 110, and PV has four fifths of everything.
        "pv_self_consumption_pct": 100 * (0.8 * 110 + 50) / 450,
        **{"pv_curtailed_kwh": 0.8 * 290, "wind_kwh": 0.2 * 210, "wind_curtailed_kwh": 0.2 * 290},
        "heat_recovered_kwh": 2 * waste + fuel_cell_waste,
        "heat_rejected_kwh": waste,
        **{"heat_pump_heat_kwh": 15 * pump_h, "heat_store_discharge_kwh": waste},
        **{"h2_produced_kg": 2 * made * KG, "h2_consumed_kg": burnt * KG},
        **{"h2_dispensed_kg": dispensed, "h2_sold_kg": 1},
        **{"final_soc": 0.2, "soc_drift": -0.3, "final_soh": soh, "soh_drift": soh - 0.5},
        **{"electrolyzer_health": 1, "fuel_cell_health": 1},
        # Curtailment; heat short; vehicle, surplus heat; battery, standby and load; battery empty.
        "plant_events": 8,
        **{
            "solves": 3,
            "solves_with_slack": 1,
            "work_limits": 0,
            "time_limits": 1,
            "fallbacks": 1,
        },
        **{"solve_total_s": 2.7, "solve_mean_s": 0.9, "solve_max_s": 2},
    }


def test_every_kpi(run):
    assert run.kpis == pytest.approx(by_hand(), rel=1e-6, abs=1e-9, nan_ok=True)


def test_what_a_site_lacks_is_not_defined():
    bare = plant(battery={"enabled": False}, fuel_cell={"enabled": False})
    kpis = simulate(bare, Scripted(), site(2, load_kw=10)).kpis
    undefined = {name for name, value in kpis.items() if math.isnan(value)}
    assert undefined >= {
        "final_soc",
        "soc_drift",
        "fuel_cell_health",
        "pv_self_consumption_pct",
        "heat_offset_pct",
    }
    assert not undefined & {"adjusted_cost", "electric_offset_pct", "electrolyzer_health"}


def test_the_papers_site_has_no_undefined_kpi():
    """Programs compare KPIs with ==, and write them as strict JSON."""
    assert all(map(math.isfinite, load_scenario().run().kpis.values()))
