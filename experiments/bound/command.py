"""`cosim bound`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from experiments.output.shell import print_json
from experiments.scenarios.options import Force, Json, takes_scenario

if TYPE_CHECKING:
    from experiments.scenarios.scenario import Scenario


@takes_scenario
def bound(
    scenario: "Scenario",
    seconds: Annotated[
        float | None,
        Option(
            metavar="S", help="Processor time for tightening the bound. Default: 10 and 3 a day, up to 180."
        ),
    ] = None,
    out: Annotated[Path | None, Option(metavar="FILE.h5", help="Save the best schedule's run here.")] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Prove how low any controller's adjusted cost can be, and find the best schedule."""
    from cosim.errors import InputError
    from cosim.files import check_destination
    from experiments.bound.analysis import find_bound
    from experiments.output.labels import describe_run
    from experiments.scenarios.pricing import describe_prices

    if out:
        if out.suffix.lower() != ".h5":  # also keeps --force off the run's own inputs
            raise InputError(f"{out}: a result is an HDF5 file, so name it NAME.h5")
        check_destination(out, force)
    found = find_bound(scenario, seconds=seconds)
    if as_json:
        print_json(found.to_dict() | {"file": out})
    else:
        print(describe_run(found.run), describe_prices(found.run), sep="\n")
        print(*(f"Note: {note}" for note in found.notes), found.conclusion, sep="\n")
    if out:
        found.run.save(out, force=force)
