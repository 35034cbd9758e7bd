"""`cosim run`."""

import gc
import sys
from collections import Counter
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from cosim.errors import CosimError, InputError
from experiments.output.shell import print_json, progress_bar
from experiments.output.tables import print_table
from experiments.scenarios.options import Force, Json, takes_scenario

if TYPE_CHECKING:
    from cosim import Run
    from experiments.scenarios.scenario import Scenario

_NOT_RESULTS = (".csv", ".tsv", ".txt", ".xlsx", ".epw", ".json", ".toml", ".py", ".html")


@takes_scenario
def run(
    scenario: "Scenario",
    out: Annotated[Path | None, Option(metavar="FILE.h5", help="Save the result here.")] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Run the closed loop and print its KPIs."""
    from cosim.checkpoint import run_to_file
    from cosim.files import check_destination
    from experiments.scenarios.scenario import prepare

    gc.freeze()  # or the exit would walk all that was imported, several times
    if out:
        if out.suffix.lower() in _NOT_RESULTS:  # also keeps --force off the run's own inputs
            raise InputError(
                f"{out}: a result is an HDF5 file, so name it NAME.h5; `cosim export` converts it"
            )
        check_destination(out, force)
    with redirect_stdout(sys.stderr):  # a user's controller may print
        simulation = prepare(scenario)
    early = list(simulation.log.notes)  # before the first solve, so that a senseless run can be stopped
    for note in early:
        if not as_json or note.startswith("Warning"):
            print(
                f"Note: {note}".replace("Note: Warning", "Warning"),
                file=sys.stderr if as_json else None,
                flush=True,
            )
    unsaved = None
    with progress_bar("Days", len(simulation.grid.day_edges) - 1) as advance:
        try:
            if out:
                result = run_to_file(simulation, out, force, lambda _: advance())
            else:
                result = simulation.run(lambda _: advance())
        except CosimError as error:
            if not simulation.finished:
                raise
            result, unsaved, out = simulation.result(), error, None  # a failed save must not cost the KPIs
    if as_json:
        about = {
            name: getattr(result, name) for name in ("controller", "seed", "currency", "status", "notes")
        }
        print_json({"kpis": result.kpis, **about, "costs": result.scenario["costs"], "file": out})
    else:
        _summarise(result)
        for note in result.notes[len(early) :]:
            print(f"Note: {note}")
        if out:
            print(f"Saved {out}")
    if unsaved:
        raise unsaved


def _summarise(result: "Run") -> None:
    from cosim.rows import rows
    from cosim.signals import KPIS
    from experiments.output.labels import describe_run, unit
    from experiments.scenarios.pricing import describe_prices

    print(describe_run(result))
    lines = [
        (f"  {kpi.part}" if kpi.part else kpi.label, result.kpis[name], unit(name, result.currency))
        for name, kpi in KPIS.items()
        if kpi.summary and name in result.kpis and (not kpi.optional or abs(result.kpis[name]) > 0)
    ]
    print_table(("", "", ""), lines, left=(0, 2))
    print(describe_prices(result))
    events = rows(result, "events").columns
    if counts := Counter(zip(events["source"], events["kind"], strict=True)):
        listed = (f"{source} {kind} {count:,}" for (source, kind), count in sorted(counts.items()))
        print("Events, in steps: " + ", ".join(listed))
