"""`cosim check`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from experiments.output.shell import print_json
from experiments.output.tables import number, print_table
from experiments.scenarios.options import Json, takes_scenario

if TYPE_CHECKING:
    from cosim.data.inspection import SeriesReport
    from experiments.scenarios.scenario import Scenario

_LISTED_GAPS = 3
_UNIT_BY_ENDING = {
    "_kwh_kg": "kWh/kg",
    "_per_kg": "{money}/kg",
    "_per_kw": "{money}/kW",
    "_cost": "{money}",
    "_pct_day": "% a day",
    "_kg_day": "kg a day",
    "_kg_h": "kg/h",
    "_kw": "kW",
    "_kwh": "kWh",
    "_kg": "kg",
    "_pct": "%",
    "_m3": "m³",
    "_bar": "bar",
}
_WORDS = {
    "min_load": "minimum load",
    "max": "at most",
    "start": "start and stop",
    "standby": "standby at 20 °C",
    "lhv_efficiency": "efficiency, lower heating value",
    "heat_at_7c": "heat at 7 °C",
    "heat_at_minus_7c": "heat at -7 °C",
}


@takes_scenario
def check(scenario: "Scenario", as_json: Json = False) -> None:
    """Show how each series is read and the plant as it is understood, without running."""
    from cosim.data import inspect_profiles
    from cosim.data.timeline import duration_text
    from cosim.plugins import Plugin
    from experiments.scenarios.scenario import prepare
    from plants.datasheet import datasheet

    settings = scenario.settings
    found = inspect_profiles(settings.profiles, settings.start, settings.days)
    simulation = prepare(scenario, profiles=found.profiles)  # refuses whatever a run would at its start
    notes, is_ours = simulation.log.notes, not Plugin(settings.plant.model).is_code
    sheets = datasheet(settings.plant, simulation.model, simulation.costs) if is_ours else {}
    if as_json:
        print_json(
            {
                "start": found.start,
                "end": found.end,
                "timezone": found.profiles.timezone,
                "step_s": found.profiles.step_s,
                "intervals": len(found.profiles),
                "series": {name: asdict(report) for name, report in found.series.items()},
                "currency": found.profiles.currency or None,
                "plant": sheets,
                "notes": notes,
            }
        )
        return
    print(
        f"{settings.name}: {found.start} to {found.end} ({found.profiles.timezone}), "
        f"{len(found.profiles):,} intervals of {duration_text(found.profiles.step_s)}"
    )
    print_table(
        ["Series", "Unit", "Minimum", "Mean", "Maximum", "Total"],
        [_row(name, report) for name, report in found.series.items()],
        left=(0, 1),
    )
    for name, report in found.series.items():
        print(f"{name}: {report.source}")
        if report.intervals and report.step_s:
            zone = f" in {report.timezone}" if report.timezone else ""
            print(f"  {report.intervals:,} × {duration_text(report.step_s)}, {report.start} to {report.end}")
            unit = str(report.source_unit).replace("_", "/")  # a header spells kg/h as kg_h
            print(f"  in {unit}, stamped at the {report.stamps}{zone}; {_flaws(report)}")
            for gap in report.gaps[:_LISTED_GAPS]:
                print(f"  gap: {gap}")
    if sheets:
        print_table(["Device", "", "Value", "Unit"], _sheet_rows(sheets, settings.costs.currency), (0, 1, 3))
    for name, sheet in sheets.items():
        if sheet.get("curve"):
            print(f"{name}: follows {sheet['curve']}; the figures are at full load")
    for note in notes:
        print(f"Note: {note}")


def _sheet_rows(sheets: dict[str, dict[str, Any]], currency: str) -> list[list[str]]:
    from plants.review import rounded

    rows = []
    for device, sheet in sheets.items():
        for place, key in enumerate(key for key in sheet if key != "curve"):
            ending = next((ending for ending in _UNIT_BY_ENDING if key.endswith(ending)), "")
            stem, unit = key.removesuffix(ending), _UNIT_BY_ENDING.get(ending, "").format(money=currency)
            name = "" if place else device.replace("_", " ").capitalize()
            rows.append([name, _WORDS.get(stem, stem.replace("_", " ")), rounded(sheet[key]), unit])
    return rows


def _row(name: str, report: "SeriesReport") -> list[str]:
    decimals = 5 if name.startswith("price") else 1
    amount = "kWh" if report.unit == "kW" else "kg"
    total = "" if report.total is None else f"{number(report.total, 1)} {amount}"
    figures = (number(value, decimals) for value in (report.minimum, report.mean, report.maximum))
    return [name, report.unit, *figures, total]


def _flaws(report: "SeriesReport") -> str:
    gaps = f"{report.missing:,} missing in {report.gap_count:,} gap(s)" if report.missing else "no gaps"
    return f"{gaps}; {report.negative:,} negative" if report.negative else gaps
