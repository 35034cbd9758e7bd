"""`cosim attribute`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from experiments.output.shell import print_json
from experiments.output.tables import print_table
from experiments.scenarios.options import Json, OutFolder, Scheduler, Seeds, Workers, takes_scenario

if TYPE_CHECKING:
    import pandas as pd

    from experiments.attribute.analysis import Attribution
    from experiments.scenarios.scenario import Scenario


@takes_scenario
def attribute(
    scenario: "Scenario",
    seeds: Seeds = 10,
    physics: Annotated[
        bool, Option("--effects", help="Also price each effect of the physical plant that is on.")
    ] = False,
    kpi: Annotated[
        str, Option(metavar="NAME", help="The KPI that the conclusion speaks of.")
    ] = "adjusted_cost",
    out: OutFolder = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Split each KPI into the effects of linearization error and of forecast error."""
    from experiments.attribute.analysis import attribute_errors

    result = attribute_errors(
        scenario, seeds=seeds, physics=physics, kpi=kpi, out=out, workers=workers, scheduler=scheduler
    )
    if as_json:
        print_json(result.to_dict())
        return
    from experiments.sweeps.context import describe_seeds

    print(f"{result.scenario}; {result.controller}; {describe_seeds(result.seeds)}")
    print("The baseline has a linear plant and perfect forecasts. ± is the 95 % interval over the seeds.")
    _print_effects(result)
    _print_breakdown(result)
    _print_lines(result.lines)
    for note in result.notes:
        print(f"Note: {note}")
    if out:
        print(f"Runs, tables and figures are in {out}")
    print(result.conclusion)


def _title(kpi: str, currency: str) -> str:
    from cosim.units import unit_of
    from experiments.attribute.verdict import HEADLINE

    name, unit = HEADLINE[kpi], unit_of(kpi, currency)
    return name[0].upper() + name[1:] + ("" if unit == "1" else f", {unit}")


def _cells(rows: "pd.DataFrame") -> list[str]:
    from experiments.study.statistics import Estimate, plus_minus

    return [
        plus_minus(
            Estimate(row["mean"], row["low"], row["high"]),
            4 if row["kpi"] == "soh_drift" else 2,
            row.get("effect") not in ("baseline", "total"),
        )
        for row in rows.to_dict("records")
    ]


def _print_effects(result: "Attribution") -> None:
    from experiments.attribute.verdict import HEADLINE

    effects = result.effects
    rows = [
        (_title(kpi, result.currency), *_cells(effects[effects["kpi"] == kpi]), result.dominant[kpi])
        for kpi in HEADLINE
    ]
    header = ("", "Baseline", "Linearization", "Forecast", "Interaction", "Total", "Dominant")
    print_table(header, rows, left=(0, 6))


def _print_breakdown(result: "Attribution") -> None:
    from experiments.attribute.figures import BREAKDOWNS

    kpis = dict.fromkeys((result.kpi, "adjusted_cost", "load_offset_pct", "unserved_heat_kwh", "soh_drift"))
    for by, parts in result.breakdown.groupby("by", sort=False):
        columns = [_cells(parts[parts["kpi"] == kpi]) for kpi in kpis]
        rows = zip(parts["part"].unique(), *columns, strict=True)
        print_table((BREAKDOWNS[by], *[_title(kpi, result.currency) for kpi in kpis]), rows)


def _print_lines(lines: "pd.DataFrame") -> None:
    from experiments.attribute.figures import LINE_NAMES
    from experiments.study.statistics import signed

    rows = [
        (
            LINE_NAMES[line.id],
            line.counted_h,
            line.left_out_h,
            f"{line.from_kw:.0f} to {line.to_kw:.0f}" if line.counted_h else "n/a",
            signed(line.bias_pct),
            line.rms_pct,
            signed(line.worst_pct),
            line.worst_at_kw,
        )
        for line in lines.itertuples()
    ]
    print("Each line against the plant, in steps that its stack ran whole at the commanded power:")
    print_table(("", "Hours a run", "Left out", "kW", "Bias %", "RMS %", "Worst %", "at kW"), rows)
