"""How runs and KPIs are named to people."""

from datetime import timedelta

from controllers.registry import is_oracle
from cosim.run import Run
from cosim.units import DAY_S

# The KPIs of a summary, in its order.
KPI_LABELS = {
    "operating_cost": "Operating cost",
    "cost_grid": "  grid",
    "cost_battery": "  battery wear",
    "cost_electrolyzer": "  electrolyzer",
    "cost_fuel_cell": "  fuel cell",
    "cost_start_stop": "  starts and stops",
    "adjusted_cost": "Adjusted cost",
    "cost_unserved": "  unserved demand",
    "cost_storage_change": "  change in the stores",
    "load_offset_pct": "Load offset",
    "electric_offset_pct": "  electric",
    "heat_offset_pct": "  heat",
    "unserved_electric_kwh": "Unserved electricity",
    "unserved_heat_kwh": "Unserved heat",
    "unserved_h2_kg": "Unserved hydrogen",
    "h2_produced_kg": "Hydrogen produced",
    "electrolyzer_starts": "Electrolyzer starts",
    "electrolyzer_run_h": "Electrolyzer running",
    "fuel_cell_starts": "Fuel cell starts",
    "fuel_cell_run_h": "Fuel cell running",
    "peak_import_kw": "Peak import",
    "pv_self_consumption_pct": "PV self-consumption",
    "final_soc": "Final battery level (SOC)",
    "final_soh": "Final tank level (SOH)",
    "sequence_violations": "Sequence violations",
    "solves": "Solves",
    "solves_with_slack": "  that used slack",
    "time_limits": "  that hit the time limit",
    "fallbacks": "  that fell back to the rule",
    "solve_total_s": "Time solving",
}


def describe_span(run: Run) -> str:
    """By the wall clock, so that a day of 23 or 25 hours is one day."""
    start = run.plant.index[0]
    end = start + timedelta(seconds=len(run.plant) * run.step_s)
    days = (end.tz_localize(None) - start.tz_localize(None)).total_seconds() / DAY_S
    return f"{days:.4g} {'day' if days == 1 else 'days'} from {start:%Y-%m-%d}"


def describe_run(run: Run) -> str:
    """One line: what ran, when, and on what."""
    scenario, parts = run.scenario, [describe_span(run), run.controller]
    if plant := scenario.get("plant"):
        parts.append(f"{plant['preset']} plant" + (" (linear)" if plant["model"] == "linear" else ""))
    forecasts = "perfect" if is_oracle(run.controller) else scenario["forecast"]["model"]
    parts += [f"{forecasts} forecasts", f"seed {run.seed}"]
    if run.status != "complete":
        parts.append(run.status.upper())
    return (f"{scenario['name']}: " if scenario.get("name") else "") + ", ".join(parts)
