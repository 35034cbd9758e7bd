"""`cosim attribute`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from experiments.output.shell import print_json
from experiments.scenarios.options import Json, OutFolder, Scheduler, Seeds, Workers, takes_scenario
from experiments.study.options import Over

if TYPE_CHECKING:
    from experiments.scenarios.scenario import Scenario


@takes_scenario
def attribute(
    scenario: "Scenario",
    seeds: Seeds = 10,
    over: Over = None,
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
    """Split each KPI into the effects of linearization, coefficients, dynamics and forecast error."""
    from experiments.attribute.analysis import attribute_errors

    result = attribute_errors(
        scenario,
        seeds=seeds,
        over=over,
        physics=physics,
        kpi=kpi,
        out=out,
        workers=workers,
        scheduler=scheduler,
    )
    if as_json:
        print_json(result.to_dict())
        return
    from experiments.attribute.tables import breakdown_tables, effects_tables, lines_table
    from experiments.attribute.verdict import HEADLINE
    from experiments.study.basis import Basis

    summary = result.to_dict()
    print(f"{result.scenario}; {result.controller}; {Basis.of(summary).words}")
    for table in (*effects_tables(summary, HEADLINE), *breakdown_tables(summary), lines_table(summary)):
        table.print()
    for note in result.notes:
        print(f"Note: {note}")
    if out:
        print(f"Runs, tables and figures are in {out}")
    print(result.conclusion)
