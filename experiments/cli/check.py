"""`cosim check`."""

from dataclasses import asdict
from typing import TYPE_CHECKING

from experiments.output.shell import print_json
from experiments.output.tables import number, print_table
from experiments.scenarios.options import Json, takes_scenario

if TYPE_CHECKING:
    from cosim.data.inspection import SeriesReport
    from experiments.scenarios.scenario import Scenario

_LISTED_GAPS = 3


@takes_scenario
def check(scenario: "Scenario", as_json: Json = False) -> None:
    """Show how each series is read, without running."""
    from cosim.data import inspect_profiles
    from cosim.data.timeline import duration_text
    from experiments.scenarios.scenario import prepare

    settings = scenario.settings
    found = inspect_profiles(settings.profiles, settings.start, settings.days)
    notes = prepare(scenario, profiles=found.profiles).log.notes  # refuses whatever a run would at its start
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
            print(f"  in {report.source_unit}, stamped at the {report.stamps}{zone}; {_flaws(report)}")
            for gap in report.gaps[:_LISTED_GAPS]:
                print(f"  gap: {gap}")
    for note in notes:
        print(f"Note: {note}")


def _row(name: str, report: "SeriesReport") -> list[str]:
    decimals = 5 if name.startswith("price") else 1
    amount = "kWh" if report.unit == "kW" else "kg"
    total = "" if report.total is None else f"{number(report.total, 1)} {amount}"
    figures = (number(value, decimals) for value in (report.minimum, report.mean, report.maximum))
    return [name, report.unit, *figures, total]


def _flaws(report: "SeriesReport") -> str:
    gaps = f"{report.missing:,} missing in {report.gap_count:,} gap(s)" if report.missing else "no gaps"
    return f"{gaps}; {report.negative:,} negative" if report.negative else gaps
