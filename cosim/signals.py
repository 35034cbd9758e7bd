"""What each signal and KPI is. Balances, reports, exports, pooling, labels and the manual read this table."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, Literal, NamedTuple

from cosim.units import KG_PER_NM3, unit_of

SIGNAL_TABLES = ("inputs", "forecasts", "commands", "predicted", "plant")  # share one time axis
RECORD_TABLES = ("plans", "solver", "events")  # each has its own

SOURCE, USE, SPILLED = 1, -1, 0  # what is spilled was there to take, and never entered the balance
ELECTRICITY, HEAT, HYDROGEN, OFFTAKE = CARRIERS = ("electricity", "heat", "hydrogen", "offtake")


class Signal(NamedTuple):
    """A column of /plant or /inputs, or one that `derive` works out from those.

    In every row, the signals of one carrier times their signs add up to zero.
    """

    name: str
    label: str
    device: str = ""
    carrier: str = ""
    sign: int = SPILLED
    derive: Callable[[Mapping[str, Any]], Any] | None = None

    def unit(self, currency: str = "CNY") -> str:
        return unit_of(self.name, currency)


class Kpi(NamedTuple):
    """`pooling` says how several runs' values become one. A ratio is a mean weighted by `over`: the sum of
    these inputs' energies, or of these KPIs."""

    name: str
    label: str
    meaning: str
    pooling: Literal["sum", "max", "mean", "ratio"] = "sum"
    over: tuple[str, ...] = ()
    summary: bool = False  # shown after every run
    part: str = ""  # its name in a summary, where it stands under the last KPI that has none
    optional: bool = False  # left out of a summary if it is zero or not defined
    integral: str = ""  # the signal that it sums over time, if it is no more than that

    def unit(self, currency: str = "CNY") -> str:
        return unit_of(self.name, currency)


def _heat_surplus_kw(s: Mapping[str, Any]) -> Any:
    return s["heat_supplied_kw"] + s["unserved_heat_kw"] - s["heat_kw"]


def _into_tank_nm3_h(s: Mapping[str, Any]) -> Any:
    return s["h2_produced_nm3_h"] - s["h2_lost_nm3_h"]


# fmt: off
_SIGNALS = (
    Signal("pv_kw", "PV", "pv", ELECTRICITY, SOURCE),
    Signal("pv_curtailed_kw", "Curtailed PV", "pv", ELECTRICITY, SPILLED),
    Signal("wind_kw", "Wind", "wind", ELECTRICITY, SOURCE),
    Signal("wind_curtailed_kw", "Curtailed wind", "wind", ELECTRICITY, SPILLED),
    Signal("fuel_cell_kw", "Fuel cell", "fuel_cell", ELECTRICITY, SOURCE),
    Signal("battery_discharge_kw", "Battery discharge", "battery", ELECTRICITY, SOURCE),
    Signal("grid_import_kw", "Grid import", "grid", ELECTRICITY, SOURCE),
    Signal("unserved_electric_kw", "Unserved load", "unserved", ELECTRICITY, SOURCE),
    Signal("load_kw", "Load", "load", ELECTRICITY, USE),
    Signal("boiler_kw", "Boiler", "boiler", ELECTRICITY, USE),
    Signal("heat_pump_kw", "Heat pump", "heat_pump", ELECTRICITY, USE),
    Signal("electrolyzer_aux_kw", "Electrolyzer's pumps", "auxiliaries", ELECTRICITY, USE),
    Signal("standby_kw", "Electrolyzer's standby", "auxiliaries", ELECTRICITY, USE),
    Signal("compressor_kw", "Compressor", "auxiliaries", ELECTRICITY, USE),
    Signal("electrolyzer_kw", "Electrolyzer", "electrolyzer", ELECTRICITY, USE),
    Signal("battery_charge_kw", "Battery charge", "battery", ELECTRICITY, USE),
    Signal("grid_export_kw", "Grid export", "grid", ELECTRICITY, USE),

    Signal("electrolyzer_recovered_kw", "Electrolyzer's waste heat", "electrolyzer", HEAT, SOURCE),
    Signal("fuel_cell_recovered_kw", "Fuel cell's waste heat", "fuel_cell", HEAT, SOURCE),
    Signal("boiler_heat_kw", "Boiler's heat", "boiler", HEAT, SOURCE),
    Signal("heat_pump_heat_kw", "Heat pump's heat", "heat_pump", HEAT, SOURCE),
    Signal("heat_store_discharge_kw", "From the heat store", "heat_store", HEAT, SOURCE),
    Signal("unserved_heat_kw", "Unserved heat", "unserved", HEAT, SOURCE),
    Signal("heat_kw", "Heat demand", "load", HEAT, USE),
    Signal("heat_store_charge_kw", "Into the heat store", "heat_store", HEAT, USE),
    Signal("heat_surplus_kw", "Heat beyond the demand", "boiler", HEAT, USE, _heat_surplus_kw),
    Signal("heat_rejected_kw", "Rejected waste heat", "rejected", HEAT, USE),

    Signal("h2_produced_nm3_h", "Hydrogen produced", "electrolyzer", HYDROGEN, SOURCE),
    Signal("h2_from_tank_nm3_h", "From the tank", "tank", HYDROGEN, SOURCE, lambda s: s["h2_consumed_nm3_h"]),
    Signal("h2_consumed_nm3_h", "Used by the fuel cell", "fuel_cell", HYDROGEN, USE),
    Signal("h2_into_tank_nm3_h", "Into the tank", "tank", HYDROGEN, USE, _into_tank_nm3_h),
    Signal("h2_lost_nm3_h", "Purification loss", "rejected", HYDROGEN, USE),

    Signal("h2_dispensed_nm3_h", "Dispensed from the tank", "tank", OFFTAKE, SOURCE),
    Signal("h2_for_sale_nm3_h", "From the tank for sale", "tank", OFFTAKE, SOURCE, lambda s: s["h2_sold_nm3_h"]),
    Signal("unserved_h2_nm3_h", "Unserved hydrogen", "unserved", OFFTAKE, SOURCE),
    Signal("h2_demand_nm3_h", "Hydrogen demand", "vehicle", OFFTAKE, USE, lambda s: s["h2_kg_h"] / KG_PER_NM3),
    Signal("h2_sold_nm3_h", "Hydrogen sold", "sales", OFFTAKE, USE),

    Signal("h2_kg_h", "Hydrogen demand", "vehicle"),
    Signal("price_buy", "Import price", "grid"),
    Signal("price_sell", "Export price", "grid"),
    Signal("ambient_c", "Ambient temperature"),
    Signal("co2_kg_kwh", "CO2 intensity of the grid", "grid"),
    Signal("co2_kg_h", "CO2 of import", "grid"),
    Signal("device_cost_per_h", "Upkeep of added devices"),
    Signal("heat_store_kw", "Heat store power, charging positive", "heat_store"),
    Signal("heat_store_kwh", "Heat in the store", "heat_store"),
    Signal("grid_kw", "Grid power, import positive", "grid"),
    Signal("battery_kw", "Battery power, charging positive", "battery"),
    Signal("load_served_kw", "Load served", "load"),
    Signal("heat_supplied_kw", "Heat supplied", "load"),
    Signal("electrolyzer_heat_kw", "Heat made in the electrolyzer", "electrolyzer"),
    Signal("fuel_cell_heat_kw", "Heat made in the fuel cell", "fuel_cell"),
    Signal("electrolyzer_on", "Share of the time that the electrolyzer ran", "electrolyzer"),
    Signal("fuel_cell_on", "Share of the time that the fuel cell ran", "fuel_cell"),
    Signal("islanded", "Share of the time without the grid", "grid"),
    Signal("import_cost_per_h", "Cost of import", "grid"),
    Signal("export_revenue_per_h", "Revenue from export", "grid"),
    Signal("sequence_violated", "Share of the time that an operation sequence was broken"),
    Signal("electrolyzer_starts", "Electrolyzer starts", "electrolyzer"),
    Signal("electrolyzer_stops", "Electrolyzer stops", "electrolyzer"),
    Signal("fuel_cell_starts", "Fuel cell starts", "fuel_cell"),
    Signal("fuel_cell_stops", "Fuel cell stops", "fuel_cell"),
    Signal("soc", "Battery level (SOC)", "battery"),
    Signal("soh", "Tank level (SOH)", "tank"),
    Signal("battery_kwh", "Energy in the battery", "battery"),
    Signal("tank_nm3", "Hydrogen in the tank", "tank"),
    Signal("electrolyzer_c", "Electrolyzer temperature", "electrolyzer"),
    Signal("fuel_cell_c", "Fuel cell temperature", "fuel_cell"),
    Signal("electrolyzer_health", "Electrolyzer health", "electrolyzer"),
    Signal("fuel_cell_health", "Fuel cell health", "fuel_cell"),
)

#: By the manual's heading, in the order of a summary.
KPI_GROUPS = {
    "Cost": (
        Kpi("operating_cost", "Operating cost", "The sum of the terms below, on what the plant really did.",
            summary=True),
        Kpi("cost_grid", "Grid cost", "Import less export, metered at the plant's step.",
            summary=True, part="grid"),
        Kpi("cost_battery", "Battery wear", "Wear for each kWh that passes its terminals.",
            summary=True, part="battery wear"),
        Kpi("cost_electrolyzer", "Electrolyzer cost", "Wear for each running hour, and water.",
            summary=True, part="electrolyzer"),
        Kpi("cost_fuel_cell", "Fuel cell cost", "Wear for each running hour.", summary=True, part="fuel cell"),
        Kpi("cost_start_stop", "Starts and stops", "Counted whether or not the controller minimised them.",
            summary=True, part="starts and stops"),
        Kpi("cost_demand", "Demand charge", "On each calendar month's peak import, in full for a part month.",
            summary=True, part="demand charge", optional=True),
        Kpi("cost_co2", "CO2 cost", "The price of the CO2 of imports.", summary=True, part="CO2", optional=True),
        Kpi("cost_h2_sales", "Hydrogen sales", "Revenue, as a negative cost.",
            summary=True, part="hydrogen sales", optional=True),
        Kpi("cost_devices", "Upkeep of added devices", "Such as the heat pump's, for each kWh.",
            summary=True, part="added devices", optional=True),
        Kpi("adjusted_cost", "Adjusted cost", "Operating cost plus the two terms below. Rank by this one.",
            summary=True),
        Kpi("cost_unserved", "Unserved demand", "The price of electricity, heat and hydrogen not supplied.",
            summary=True, part="unserved demand"),
        Kpi("cost_storage_change", "Change in the stores", "What the stores lost, less what they gained.",
            summary=True, part="change in the stores"),
    ),
    "Supply": (
        Kpi("load_offset_pct", "Load offset", "The two offsets below together. It rates the forecast, not the control: do not rank by it.",
            "ratio", ("load_kw", "heat_kw"), summary=True),
        Kpi("electric_offset_pct", "Electric offset",
            "The distance of the grid's power from what the controller expected, plus unserved load, over load.",
            "ratio", ("load_kw",), summary=True, part="electric"),
        Kpi("heat_offset_pct", "Heat offset", "The distance of the heat supplied from the demand, over demand.",
            "ratio", ("heat_kw",), summary=True, part="heat"),
        Kpi("unserved_electric_kwh", "Unserved electricity", "Load that was shed.", summary=True),
        Kpi("unserved_heat_kwh", "Unserved heat", "Heat demand that was not met.", summary=True),
        Kpi("unserved_h2_kg", "Unserved hydrogen", "Hydrogen demand that was not met.", summary=True),
        Kpi("heat_surplus_kwh", "Heat beyond the demand", "What the heaters made and nothing could take."),
        Kpi("plan_deviation_kwh", "Deviation from the plan",
            "The distance of the grid's power from the day-ahead plan's. NaN unless every day has a plan."),
    ),
    "Operation": (
        Kpi("h2_produced_kg", "Hydrogen produced", "Before purification.", summary=True),
        Kpi("h2_consumed_kg", "Hydrogen consumed", "By the fuel cell."),
        Kpi("h2_dispensed_kg", "Hydrogen dispensed", "To the vehicle or other demand."),
        Kpi("h2_sold_kg", "Hydrogen sold", "Through the sales outlet.", summary=True, optional=True),
        Kpi("electrolyzer_starts", "Electrolyzer starts", "Running in the very first step is no start.",
            summary=True),
        Kpi("electrolyzer_run_h", "Electrolyzer running", "Hours making hydrogen.", summary=True),
        Kpi("fuel_cell_starts", "Fuel cell starts", "Running in the very first step is no start.", summary=True),
        Kpi("fuel_cell_run_h", "Fuel cell running", "Hours using hydrogen.", summary=True),
        Kpi("peak_import_kw", "Peak import", "The highest 15-minute mean.", "max", summary=True),
        Kpi("grid_import_kwh", "Grid import", "Energy bought."),
        Kpi("grid_export_kwh", "Grid export", "Energy sold."),
        Kpi("co2_kg", "CO2 emitted", "Import times the grid's intensity. Export earns no credit. Only a site with an intensity has it.",
            summary=True, optional=True),
        Kpi("pv_self_consumption_pct", "PV self-consumption", "PV neither exported nor curtailed, over all PV.",
            "ratio", ("pv_kw",), summary=True),
        Kpi("pv_curtailed_kwh", "PV curtailed", "PV that was there and was not taken."),
        Kpi("wind_kwh", "Wind taken", "Used or exported.", summary=True, optional=True, integral="wind_kw"),
        Kpi("wind_curtailed_kwh", "Wind curtailed", "Wind that was there and was not taken.",
            summary=True, optional=True, integral="wind_curtailed_kw"),
        Kpi("heat_pump_heat_kwh", "Heat from the heat pump", "Its output.",
            summary=True, optional=True, integral="heat_pump_heat_kw"),
        Kpi("heat_store_discharge_kwh", "Heat from the store", "What it gave to the demand.",
            summary=True, optional=True, integral="heat_store_discharge_kw"),
        Kpi("heat_recovered_kwh", "Heat recovered", "Waste heat from the stacks."),
        Kpi("heat_rejected_kwh", "Heat rejected", "The part of that which was not needed."),
        Kpi("final_soc", "Final battery level (SOC)", "Its state of charge at the end.", "mean", summary=True),
        Kpi("final_soh", "Final tank level (SOH)",
            "Its state of hydrogen at the end, which is its pressure over its rating.", "mean", summary=True),
        Kpi("soc_drift", "SOC drift", "The change in the battery's level over the run.", "mean"),
        Kpi("soh_drift", "SOH drift", "The change in the tank's level over the run.", "mean"),
        Kpi("electrolyzer_health", "Electrolyzer health", "1 when new, and 0 at the end of life.", "mean"),
        Kpi("fuel_cell_health", "Fuel cell health", "1 when new, and 0 at the end of life.", "mean"),
        Kpi("sequence_violations", "Sequence violations",
            "Control steps that break one of the four operation sequences. An island can force this.",
            summary=True),
        Kpi("plant_events", "Plant events", "Clipped commands, shortfalls and heat beyond the demand, each kind once a control step."),
    ),
    "Forecasts": tuple(
        kpi
        for series, label in (("pv", "PV"), ("load", "Load"), ("heat", "Heat"), ("wind", "Wind"))
        for kind, lead, naive in (("day_ahead", "day-ahead", "yesterday's"), ("intraday", "next step", "the last measured"))
        for kpi in (
            Kpi(f"{series}_{kind}_error_pct", f"{label} forecast error, {lead}", "RMS error over RMS value.",
                "ratio", (f"{series}_kw",), summary=kind == "day_ahead", optional=True),
            Kpi(f"{series}_{kind}_skill_pct", f"{label} forecast skill, {lead}",
                f"How much smaller that error is than with {naive} value as the forecast.",
                "ratio", (f"{series}_kw",), optional=True),
        )
    ),
    "Solving": (
        Kpi("solves", "Solves", "Optimizations that the controller logged.", summary=True),
        Kpi("solves_with_slack", "Solves that used slack", "Those that could not meet every demand or level.",
            summary=True, part="that used slack"),
        Kpi("work_limits", "Solves that hit the work limit", "Those that ended with a gap, which is logged.",
            summary=True, part="that hit the work limit"),
        Kpi("time_limits", "Solves that hit the time limit", "Those that kept their best answer so far.",
            summary=True, part="that hit the time limit"),
        Kpi("fallbacks", "Solves that fell back to the rule", "Those that gave no answer.",
            summary=True, part="that fell back to the rule"),
        Kpi("solve_total_s", "Time solving", "Wall time, building included.", summary=True),
        Kpi("solve_mean_s", "Mean solve time", "Wall time of one solve.", "ratio", ("solves",)),
        Kpi("solve_max_s", "Longest solve", "Wall time of the slowest solve.", "max"),
    ),
}
# fmt: on

SIGNALS = {signal.name: signal for signal in _SIGNALS}
KPIS = {kpi.name: kpi for group in KPI_GROUPS.values() for kpi in group}


def balance(carrier: str, inputs: Any, plant: Any) -> list[tuple[Signal, Any]]:
    """A carrier's terms in a run's two tables. A term that the run's site or release lacks is left out."""
    columns = {**inputs, **plant}  # both have PV: the plant's is what was taken
    terms = []
    for signal in SIGNALS.values():
        if signal.carrier == carrier:
            with suppress(KeyError):
                terms.append((signal, signal.derive(columns) if signal.derive else columns[signal.name]))
    return terms
