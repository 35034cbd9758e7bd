"""`cosim compare`."""

import warnings
from typing import TYPE_CHECKING, Annotated

from typer import Option

from experiments.output.shell import print_json
from experiments.output.tables import print_table
from experiments.scenarios.options import Json, OutFolder, Scheduler, Seeds, Workers, takes_scenarios

if TYPE_CHECKING:
    from experiments.compare.analysis import Comparison
    from experiments.scenarios.scenario import Scenario

_SHOWN = {
    "load_offset_pct": "Load\noffset %",
    "unserved_electric_kwh": "Unserved\nload kWh",
    "unserved_heat_kwh": "Unserved\nheat kWh",
    "unserved_h2_kg": "Unserved\nH2 kg",
    "electrolyzer_starts": "Electrolyzer\nstarts",
    "fuel_cell_starts": "Fuel cell\nstarts",
    "solve_total_s": "Solving\ns",
}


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
    out: OutFolder = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Run controllers on the same seeds, and rank them by adjusted cost."""
    from experiments.compare.analysis import compare_controllers
    from experiments.sweeps.runner import raise_failures

    names = [name for listed in controllers for name in listed.split(",") if name.strip()]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"[\d,]+ of [\d,]+ runs failed")  # raised below instead
        result = compare_controllers(
            scenarios, names, seeds=seeds, out=out, workers=workers, scheduler=scheduler
        )
    if as_json:
        print_json(result.to_dict())
    else:
        _summarise(result)
        if out:
            print(f"Runs, tables and figures are in {out}")
        print(result.conclusion)
    raise_failures(result.runs)


def _summarise(result: "Comparison") -> None:
    from experiments.compare.analysis import RANKED_BY
    from experiments.study.statistics import Estimate, plus_minus
    from experiments.sweeps.context import describe_seeds

    print(*result.scenarios, sep="\n")
    pooling = ", each summed over the scenarios" if len(result.scenarios) > 1 else ""
    spread = "± is the 95 % interval, paired for differences." if len(result.seeds) > 1 else ""
    print(f"Means over {describe_seeds(result.seeds)}{pooling}. {spread}".strip())
    gaps = result.differences[result.differences["kpi"] == RANKED_BY].set_index(["controller", "against"])
    costs = result.means[result.means["kpi"] == RANKED_BY][["mean", "low", "high"]].to_numpy()
    board, rows, above = result.leaderboard, [], None
    for row, cost in zip(board.itertuples(), costs, strict=True):
        step = ("", "")
        if above is not None:
            gap = Estimate(*gaps.loc[(row.controller, above), ["difference", "low", "high"]])
            step = (plus_minus(gap), {True: "yes", False: "no", None: "unknown"}[gap.significant])
        regret = plus_minus(Estimate(row.regret, row.regret_low, row.regret_high))
        rows.append((row.rank, row.controller, plus_minus(Estimate(*cost), sign=False), regret, *step))
        above = row.controller
    header = (
        f"Adjusted cost\n{result.currency}",
        f"Regret against\n{result.reference}",
        "Above the\nrow before",
    )
    print_table(("", "Controller", *header, "Significant"), rows, left=(1, 5))
    print_table(("Controller", *_SHOWN.values()), board[["controller", *_SHOWN]].itertuples(index=False))
    for note in result.notes:
        print(f"Note: {note}")
