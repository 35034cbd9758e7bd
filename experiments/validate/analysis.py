"""Do the stacks' straight lines stay within their claimed bounds? Run as `python -m experiments.validate`."""

import math
from collections import defaultdict
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cosim.errors import InputError, PlantError
from cosim.units import Array
from experiments.output.folders import write_folder, writers
from experiments.output.tables import html_summary
from experiments.scenarios.own_plant import refuse_own_plant
from experiments.scenarios.scenario import Scenario, load_scenario
from experiments.validate.findings import Findings
from experiments.validate.tables import claim_notes, claims_table
from plants import PlantSettings
from plants.claims.fits import MAX_SEGMENTS, controllers_fit, fewest_pieces, whole
from plants.claims.lines import (
    CLAIMS,
    SAMPLES,
    Claim,
    Pieces,
    Stack,
    error_pct,
    sample,
    summary,
    widest_range_kw,
)
from plants.claims.physics import Flag, physics_flags
from plants.claims.sensitivity import CALIBRATED, calibrated, cases, changed_errors_pct, ranges, sweep
from plants.regression import at_knots, minimax

__all__ = ["Validation", "validate_claims"]

TOLERANCE_PCT = 0.5
_ALWAYS_SEGMENTS = 3
_ERRORS = "measured_pct worst_kw rms_pct bias_pct lowest_pct highest_pct"
_COLUMNS = {
    "claims": f"id claimed_pct holds {_ERRORS} holds_from_kw holds_to_kw min_kw max_kw slope intercept unit "
    "fewest_segments controller_segments calibrated note",
    "fits": f"id method segments slope intercept {_ERRORS} meets_claim meets_tolerance",
    "pieces": "id method segments from_kw to_kw slope intercept",
    "cases": f"id case change {_ERRORS} holds",
    "windows": "id setting value calibrated holds_from holds_to best_value best_pct tested_from tested_to",
    "sweeps": "id setting value measured_pct holds",
    "curves": "id power_kw curve published least_squares minimax",
}

_Rows = dict[str, list[dict[str, Any]]]


class Validation(Findings):
    """A plant's straight lines held against its curves, as DataFrames. `validate_claims` makes it.

    `claims` has the verdicts. Errors are (line - curve) / curve, in per cent. The column `id` names the
    claim.
    """

    def __repr__(self) -> str:
        return f"<Validation: {self.claims['holds'].sum()} of {len(self.claims)} claims hold>"

    def _repr_html_(self) -> str:
        title = repr(self).strip("<>")
        return html_summary(title, [claims_table(self.claims)], [*claim_notes(self.claims), *self.notes])

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every DataFrame, by its name."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, pd.DataFrame)}

    def save(self, folder: str | Path, *, force: bool = False) -> list[Path]:
        """Write each table as CSV and each figure as PNG and PDF, and return the files."""
        from experiments.validate.figures import figures

        return write_folder(Path(folder), writers(self.tables, figures(self), digits=8, dpi=200), force)


def validate_claims(
    scenario: Scenario | str | Path = "summer", *, tolerance_pct: float = TOLERANCE_PCT
) -> Validation:
    """Test each line of the scenario's plant against its curve, and fit better ones to `tolerance_pct`.

    `scenario` is a Scenario, a built-in name or a TOML file. `tolerance_pct` is the largest relative error
    that a piecewise fit may have. Returns a `Validation`.
    """
    if not 0 < tolerance_pct < math.inf:
        raise InputError(f"the tolerance is a percentage above zero, not {tolerance_pct:g}")
    plant = (scenario if isinstance(scenario, Scenario) else load_scenario(scenario)).settings.plant
    refuse_own_plant(plant, "validate")
    notes = _notes(plant)
    stacks = {name: getattr(plant, name) for name in ("electrolyzer", "fuel_cell")}
    plant = plant.model_copy(update={name: _new_and_curved(stack) for name, stack in stacks.items()})
    rows: _Rows = defaultdict(list)
    for claim in CLAIMS:
        stack = stacks[claim.stack]
        if stack.curve_points and claim.quantity == "heat" and not min(stack.curve_points.heat_kw):
            notes += (
                f"{claim.title} is not tested: the curve falls to zero, where no relative error exists.",
            )
        elif stack.enabled:
            try:
                found = _examine(claim, plant, tolerance_pct) | _vary(claim, getattr(plant, claim.stack))
            except PlantError as error:
                raise InputError(f"plant.{claim.stack}, {claim.quantity}: {error}") from None
            verdict = found["claims"][0]
            verdict["note"] = " ".join([*verdict["note"], *_escapes(found)])
            for name, part in found.items():
                rows[name] += [{"id": claim.id, **row} for row in part]
    tables = {name: pd.DataFrame(rows[name], columns=columns.split()) for name, columns in _COLUMNS.items()}
    counts = dict.fromkeys(("fewest_segments", "controller_segments"), "Int64")
    tables["claims"] = tables["claims"].astype({"holds": bool, **counts})
    flags = pd.DataFrame(physics_flags(plant), columns=list(Flag._fields))
    return Validation(plant, tolerance_pct, notes, flags=flags, **tables)


def _new_and_curved(stack: Stack) -> Stack:
    """Against a stack that is its own lines, every claim would hold and mean nothing."""
    ageing = stack.ageing.model_copy(update={"initial_health": 1.0})
    return stack.model_copy(update={"shape": "equations", "ageing": ageing})


def _examine(claim: Claim, plant: PlantSettings, tolerance_pct: float) -> _Rows:
    stack = getattr(plant, claim.stack)
    points = sample(stack)
    power_kw, true = points["power_kw"], points[claim.signal]
    line, bound_pct = claim.line(stack), claim.bound_pct(stack)
    errors_pct = error_pct(line, power_kw, true)

    fits = [("published", line), ("minimax", whole(minimax(power_kw, true), power_kw))]
    controller_segments = None
    for segments in range(1, MAX_SEGMENTS + 1):
        fits.append(("least_squares", controllers_fit(plant, claim, segments)))
        if np.abs(error_pct(fits[-1][1], power_kw, true)).max() <= tolerance_pct:
            controller_segments = controller_segments or segments
        if controller_segments and segments >= _ALWAYS_SEGMENTS:
            break
    lines = {method: fit(power_kw) for method, fit in fits[:3]}
    fewest = fewest_pieces(power_kw, true, tolerance_pct)
    if fewest and len(fewest.lines) > 1:
        fits.append(("minimax", fewest))

    errors = summary(power_kw, errors_pct)
    holds_from_kw, holds_to_kw = widest_range_kw(power_kw, errors_pct, bound_pct)
    verdict = {
        "claimed_pct": bound_pct,
        "holds": errors["measured_pct"] <= bound_pct,
        **errors,
        "holds_from_kw": holds_from_kw,
        "holds_to_kw": holds_to_kw,
        "min_kw": stack.min_kw,
        "max_kw": stack.max_kw,
        **(vars(line.lines[0]) if len(line.lines) == 1 else {}),
        "unit": claim.unit,
        "fewest_segments": len(fewest.lines) if fewest else None,
        "controller_segments": controller_segments,
        "calibrated": bool(calibrated(claim, stack)),
        "note": _caveats(claim, stack, lines, points),
    }
    return {
        "claims": [verdict],
        "fits": [_fit_row(*fit, power_kw, true, bound_pct, tolerance_pct) for fit in fits],
        "pieces": [
            {"method": method, "segments": len(fit.lines), "from_kw": low, "to_kw": high, **vars(piece)}
            for method, fit in fits
            for low, high, piece in zip(fit.knots_kw, fit.knots_kw[1:], fit.lines, strict=False)
        ],
        "curves": [
            {"power_kw": power_kw[i], "curve": true[i], **{name: y[i] for name, y in lines.items()}}
            for i in range(len(power_kw))
        ],
    }


def _fit_row(
    method: str, fit: Pieces, power_kw: Array, true: Array, bound_pct: float, tolerance_pct: float
) -> dict[str, Any]:
    errors = summary(power_kw, error_pct(fit, power_kw, true))
    return {
        "method": method,
        "segments": len(fit.lines),
        **(vars(fit.lines[0]) if len(fit.lines) == 1 else {}),
        **errors,
        "meets_claim": errors["measured_pct"] <= bound_pct,
        "meets_tolerance": errors["measured_pct"] <= tolerance_pct,
    }


def _vary(claim: Claim, stack: Stack) -> _Rows:
    rows: _Rows = {"cases": [], "windows": [], "sweeps": []}
    bound_pct = claim.bound_pct(stack)
    for case, changes in cases(claim, stack):
        row: dict[str, Any] = {"case": case, "change": _assignments(changes), "holds": False}
        if found := changed_errors_pct(claim, stack, changes, SAMPLES):
            row |= summary(*found)
            row["holds"] = row["measured_pct"] <= bound_pct
        rows["cases"].append(row)
    for name, (low, high) in ranges(claim, stack).items():
        swept = sweep(claim, stack, name, low, high)
        about = {
            "setting": name,
            "value": getattr(stack, name),
            "calibrated": name in calibrated(claim, stack),
        }
        tested = {"tested_from": swept.values[0], "tested_to": swept.values[-1]}
        rows["windows"].append(about | tested | swept._asdict())
        rows["sweeps"] += [
            {"setting": name, "value": value, "measured_pct": worst_pct, "holds": worst_pct <= bound_pct}
            for value, worst_pct in zip(swept.values, swept.measured_pct, strict=True)
        ]
    return rows


def _assignments(values: dict[str, Any]) -> str:
    return " and ".join(f"{name} = {v if isinstance(v, str) else f'{v:.4g}'}" for name, v in values.items())


def _caveats(claim: Claim, stack: Stack, lines: dict[str, Array], points: dict[str, Array]) -> list[str]:
    """Why agreement with the line proves less than it seems to."""
    sentences = []
    rests_on = calibrated(claim, stack)
    own = {name: v for name, v in rests_on.items() if CALIBRATED[name] == claim.id and claim.is_papers(stack)}
    if own:
        sentences.append(
            f"{_assignments(own)} was calibrated to this line, so agreement is no independent confirmation."
        )
    if others := {name: value for name, value in rests_on.items() if name not in own}:
        sentences.append(
            f"The curve rests on {_assignments(others)}, calibrated to one of the paper's lines."
        )
    fits, power_kw = [lines["minimax"], lines["least_squares"]], points["power_kw"]
    if stack.knots:
        knots_kw = np.array(stack.knots.power_kw)
        fits = [np.interp(power_kw, knots_kw, at_knots(power_kw, points[claim.signal], knots_kw))]
    if any(
        np.allclose(lines["published"], fit, atol=5e-4 * fit.max()) for fit in fits
    ) and not claim.is_papers(stack):
        sentences.append(
            "The line is a fit to this curve, so the verdict tells only how straight the curve is."
        )
    if not claim.is_papers(stack) and claim.bound_pct(stack) == claim.bound_pct(type(stack)()):
        sentences.append("The bound is the one that the paper claims for its own line.")
    if claim.id == "ael_hydrogen" and points["faraday_efficiency"].max() > 1:
        sentences.append("The curve itself is impossible: its Faraday efficiency is above 1.")
    return sentences


def _escapes(found: _Rows) -> list[str]:
    """Why a failure may prove less than it seems to: the paper leaves room for the claim to hold."""
    if found["claims"][0]["holds"]:
        return []
    ways = [f"with {case['change']} ({case['case']})" for case in found["cases"] if case["holds"]]
    ways += [
        f"with {w['setting']} from {w['holds_from']:.4g} to {w['holds_to']:.4g}"
        for w in found["windows"]
        if w["calibrated"] and math.isfinite(w["holds_from"])
    ]
    return [f"The claim would hold {', or '.join(ways)}."] if ways else []


def _notes(plant: PlantSettings) -> tuple[str, ...]:
    notes = []
    for name in ("electrolyzer", "fuel_cell"):
        stack, words = getattr(plant, name), name.replace("_", " ")
        if not stack.enabled:
            notes.append(f"The site has no {words}, so its lines are not tested.")
            continue
        if stack.shape == "lines" or plant.is_linear(name):
            notes.append(f"In a run the {words} follows its lines. Here they are tested against its curve.")
        elif stack.curve_points:
            if stack.follows_model:
                notes.append(
                    f"The {words}'s model is tested after {stack.curve_options.settle_h:g} h at each power. "
                    "In a run its state moves, and its errors differ."
                )
        elif stack.has_memory:
            notes.append(
                f"The {words} is tested new and at {stack.temperature_c:g} °C. In a run it may be colder or "
                "older, and its errors differ."
            )
        if stack.min_valid_c == stack.max_valid_c and not stack.curve_points:
            notes.append(
                f"The {words}'s equations hold at {stack.temperature_c:g} °C only, so no other is tested."
            )
    return tuple(notes)
