"""`cosim compare`."""

import warnings
from typing import TYPE_CHECKING, Annotated

from typer import Option

from experiments.output.shell import print_json
from experiments.scenarios.options import Json, OutFolder, Scheduler, Seeds, Workers, takes_scenarios
from experiments.study.options import Over

if TYPE_CHECKING:
    from experiments.scenarios.scenario import Scenario


@takes_scenarios
def compare(
    scenarios: "list[Scenario]",
    controllers: Annotated[
        list[str],
        Option(
            "--controllers",
            "--controller",
            metavar="A,B,C",
            help="Such as two-stage,economic+adaptive,my.py:MyController,oracle.",
        ),
    ],
    seeds: Seeds = 10,
    over: Over = None,
    bound: Annotated[
        bool,
        Option("--bound", help="Also prove the least possible cost, and measure each controller from it."),
    ] = False,
    out: OutFolder = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Run controllers on the same seeds, and rank them by adjusted cost."""
    from experiments.compare.analysis import compare_controllers
    from experiments.compare.tables import basis, leaderboard
    from experiments.sweeps.runner import raise_failures

    names = [name for listed in controllers for name in listed.split(",") if name.strip()]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"[\d,]+ of [\d,]+ runs failed")  # raised below instead
        result = compare_controllers(
            scenarios,
            names,
            seeds=seeds,
            over=over,
            bound=bound,
            out=out,
            workers=workers,
            scheduler=scheduler,
        )
    if as_json:
        print_json(result.to_dict())
    else:
        summary = result.to_dict()
        print(*result.scenarios, *result.prices, basis(summary), sep="\n")
        for table in leaderboard(summary):
            table.print()
        for note in result.notes:
            print(f"Note: {note}")
        if out:
            print(f"Runs, tables and figures are in {out}")
        print(result.conclusion)
    raise_failures(result.runs)
