"""`cosim validate`."""

import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from experiments.output.shell import print_json
from experiments.output.tables import number, print_table
from experiments.scenarios.options import Force, Json, takes_scenario

if TYPE_CHECKING:
    from experiments.scenarios.scenario import Scenario
    from experiments.validate.analysis import Validation


@takes_scenario
def validate(
    scenario: "Scenario",
    strict: Annotated[bool, Option("--strict", help="Exit with status 1 if a claim fails.")] = False,
    tolerance: Annotated[
        float, Option(metavar="PCT", help="Error, in per cent, that the piecewise fits are to meet.")
    ] = 0.5,
    out: Annotated[Path | None, Option(metavar="FOLDER", help="Write tables and figures here.")] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Test the stacks' straight lines against their curves and claimed error bounds."""
    from experiments.validate.analysis import validate_claims

    found = validate_claims(scenario, tolerance_pct=tolerance)
    files = found.save(out, force=force) if out else []
    if as_json:
        about = {"scenario": scenario.settings.name, "preset": found.plant.preset, "tolerance_pct": tolerance}
        tables = {name: t.to_dict("records") for name, t in found.tables.items() if name != "curves"}
        print_json({**about, **tables, "notes": found.notes, "files": files})
    else:
        _print(found, scenario.settings.name)
        if files:
            print(f"Wrote {len(files)} files to {out}")
    failed = found.claims["id"][~found.claims["holds"]]
    if strict and len(failed):
        print(f"Claims that fail: {', '.join(failed)}", file=sys.stderr)
        raise Exit(1)


def _print(found: "Validation", name: str) -> None:
    from experiments.validate.tables import claim_notes, claims_table

    claims = found.claims.to_dict("records")
    print(f"{name}, preset {found.plant.preset}: {found.claims['holds'].sum()} of {len(claims)} claims hold")
    if claims:
        claims_table(found.claims).print()
        for note in claim_notes(found.claims):
            _say(f"* {note}")
        _print_fits(found, claims)
        _print_sensitivity(found)
    for message in found.flags["message"]:
        _say(f"Physics: {message}")
    for note in found.notes:
        _say(f"Note: {note}")


def _print_fits(found: "Validation", claims: list[Any]) -> None:
    from plants.claims.fits import MAX_SEGMENTS

    print("\nOther fits. The least-squares ones are what a controller gets when it asks for fitted lines.")
    rows = [
        [
            fit["id"] if fit["method"] == "published" else "",
            fit["method"].replace("_", " "),
            fit["segments"],
            *(f"{fit[key]:.5g}" if fit["segments"] == 1 else "" for key in ("slope", "intercept")),
            *(number(fit[key], 3) for key in ("measured_pct", "rms_pct")),
        ]
        for fit in found.fits.to_dict("records")
    ]
    print_table(["Line", "Fit", "Segments", "Slope", "Intercept", "Largest\n%", "RMS\n%"], rows, left=(0, 1))
    print(f"Fewest segments within {found.tolerance_pct:g} %")
    counts = ("fewest_segments", "controller_segments")
    rows = [[claim["id"], *(claim[key] or f"over {MAX_SEGMENTS}" for key in counts)] for claim in claims]
    print_table(["Line", "Minimax", "Least squares"], rows)


def _print_sensitivity(found: "Validation") -> None:
    from experiments.validate.tables import cases_table, span

    if len(found.cases):
        cases_table(found.cases).print()
    if len(found.windows):
        print("Where each claim holds, as one setting varies")
        rows = [
            [
                w["id"],
                w["setting"],
                f"{w['value']:.4g}" + (" calibrated" if w["calibrated"] else ""),
                span(w["holds_from"], w["holds_to"]),
                span(w["tested_from"], w["tested_to"]),
            ]
            for w in found.windows.to_dict("records")
        ]
        print_table(["Line", "Setting", "In use", "Holds", "Tested"], rows, left=range(5))


def _say(text: str) -> None:
    print(textwrap.fill(text, 100, subsequent_indent="  "))
