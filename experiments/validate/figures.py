"""The figures of `cosim validate`, among them the counterparts of the paper's Figures 2 to 5."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter

from cosim.errors import PlantError
from experiments.output.style import COLOURS, INK, MUTED, PALETTE, RULE, figure
from experiments.study import charts
from experiments.validate.findings import Findings
from plants.claims.lines import CLAIMS, Claim, Stack, against_bound, sample
from plants.claims.sensitivity import calibrated
from plants.parameters.electrolyzer import ElectrolyzerSettings
from plants.steady import FuelCellCurve, SampledCurve

_POWER = {"electrolyzer": "Stack power (kW)", "fuel_cell": "Net power (kW)"}
_FLOWS = {
    "ael_hydrogen": "Hydrogen made (Nm³/h)",
    "ael_heat": "Heat generated (kW)",
    "fc_hydrogen": "Hydrogen used (Nm³/h)",
    "fc_heat": "Heat generated (kW)",
}
_SETTINGS = {
    "a1": "Faraday coefficient a1",
    "thermoneutral_v": "Thermoneutral voltage (V)",
    "oxygen_bar": "Oxygen pressure (bar)",
    "liquid_water_share": "Liquid share of water",
    "temperature_c": "Temperature (°C)",
}
_METHODS = {
    "published": ("Published line", PALETTE[5], "--"),
    "least_squares": ("Least squares", PALETTE[2], "-."),
    "minimax": ("Minimax", PALETTE[6], ":"),
}


def figures(found: Findings) -> dict[str, Figure]:
    """By file name. A stack that the site lacks has none."""
    claims = [claim for claim in CLAIMS if claim.id in set(found.claims["id"])]
    drawn = {}
    for name in dict.fromkeys(claim.stack for claim in claims):
        pair = [claim for claim in claims if claim.stack == name]
        drawn[f"{name}_curves"] = _characteristics(getattr(found.plant, name), pair)
        drawn[f"{name}_lines"] = _comparison(found, pair)
    if claims:
        drawn["segments"] = _segments(found, claims)
    if len(found.windows):
        drawn["sensitivity"] = _sensitivity(found)
    return drawn


def _characteristics(stack: Stack, pair: list[Claim]) -> Figure:
    """Figures 2 and 4: the whole curve, with the load range picked out."""
    name = pair[0].stack
    loaded, entire = sample(stack), _entire(stack)
    voltage = ("current_a", "stack_v", "Current (A)", "Stack voltage (V)", "Voltage")
    panels = [] if stack.curve_points else [voltage]
    panels += [("power_kw", c.signal, _POWER[name], _FLOWS[c.id], c.quantity.capitalize()) for c in pair]
    drawn = figure(1, len(panels), height_in=2.9)
    whole = "Your curve" if stack.curve_points else f"Model at {stack.temperature_c:g} °C"
    for points in (loaded, entire):
        points["stack_v"] = points["cell_v"] * stack.cells
    for place, (x, y, x_label, y_label, title) in enumerate(panels):
        axes = drawn.axes[place]
        axes.plot(entire[x], entire[y], color=MUTED, linewidth=1, label=whole)
        label = f"Load range, {stack.min_kw:.4g} to {stack.max_kw:.4g} kW"
        axes.plot(loaded[x], loaded[y], color=COLOURS[name], linewidth=2.5, label=label)
        _label(axes, place, title, x_label, y_label)
    rests_on = {key: value for claim in pair for key, value in calibrated(claim, stack).items()}
    values = ", ".join(f"{key} = {value:g}" for key, value in rests_on.items())
    return charts.finish(drawn, f"Calibrated to the paper's lines: {values}." if values else "")


def _entire(stack: Stack) -> dict[str, Any]:
    """From light load up to the most that the stack gives."""
    if stack.curve_points:
        low_kw, top_kw = SampledCurve(stack).power_kw[[0, -1]].tolist()
        return sample(stack.model_copy(update={"min_kw": low_kw, "max_kw": top_kw}))
    top_kw = stack.max_kw
    if not isinstance(stack, ElectrolyzerSettings):
        top_kw = 0.999 * FuelCellCurve(stack).at(100 * top_kw, stack.temperature_c).power_kw
    low_kw = min(0.05 * stack.max_kw, stack.min_kw)
    try:
        return sample(stack.model_copy(update={"min_kw": low_kw, "max_kw": max(top_kw, stack.max_kw)}))
    except PlantError:  # users' coefficients need only be defined over the load range
        return sample(stack)


def _comparison(found: Findings, pair: list[Claim]) -> Figure:
    """Figures 3 and 5, with the errors beneath."""
    drawn = figure(2, len(pair), height_in=5.4, sharex=True)
    verdicts = found.claims.set_index("id").to_dict("index")
    are_papers = all(claim.is_papers(getattr(found.plant, claim.stack)) for claim in pair)
    for place, claim in enumerate(pair):
        top, bottom = drawn.axes[place], drawn.axes[place + len(pair)]
        curves, verdict = found.curves[found.curves["id"] == claim.id], verdicts[claim.id]
        power_kw, true, bound_pct = curves["power_kw"], curves["curve"], verdict["claimed_pct"]
        top.plot(power_kw, true, color=COLOURS[claim.stack], linewidth=2, label="Nonlinear model")
        for method, (label, colour, dashes) in _METHODS.items():
            if method == "published":
                label = label if are_papers else "Scenario's line"
                top.plot(power_kw, curves[method], dashes, color=colour, linewidth=1.4, label=label)
            bottom.plot(power_kw, 100 * (curves[method] / true - 1), dashes, color=colour, label=label)
        bottom.axhspan(-bound_pct, bound_pct, color=RULE, alpha=0.7, zorder=0, label="Claimed bound")
        bottom.axhline(0, color=MUTED, linewidth=0.6)
        bottom.margins(y=0.12)
        _label(top, place, claim.title, "", _FLOWS[claim.id])
        outcome = f"{against_bound(verdict['measured_pct'], bound_pct)} % against {bound_pct:g} %: "
        outcome += "holds" if verdict["holds"] else "fails"
        _label(bottom, place + len(pair), outcome, _POWER[claim.stack], "Line − model (% of model)")
    notes = [f"{c.quantity.capitalize()}: {note}" for c in pair if (note := verdicts[c.id]["note"])]
    if len(notes) == 2 and len(shared := {verdicts[c.id]["note"] for c in pair}) == 1:
        notes = list(shared)
    return charts.finish(drawn, "\n".join(notes), 5)


def _segments(found: Findings, claims: list[Claim]) -> Figure:
    drawn = figure(height_in=3.4, width_in=5.5)
    (axes,) = drawn.axes
    for claim in claims:
        fits = found.fits[(found.fits["id"] == claim.id) & (found.fits["method"] == "least_squares")]
        marks = "o-" if claim.quantity == "hydrogen" else "s--"
        colour = COLOURS[claim.stack]
        axes.plot(
            fits["segments"], fits["measured_pct"], marks, color=colour, markersize=4, label=claim.title
        )
    label = f"Tolerance, {found.tolerance_pct:g} %"
    axes.axhline(found.tolerance_pct, color=INK, linewidth=1, linestyle=":", label=label)
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    charts.label(axes, "The controller's least-squares fits", "Segments", "Largest error (%)")
    return charts.finish(drawn, "", 3)


def _sensitivity(found: Findings) -> Figure:
    windows = found.windows.to_dict("records")
    columns = min(len(windows), 3)
    rows = math.ceil(len(windows) / columns)
    drawn = figure(rows, columns, width_in=max(2.4 * columns, 5.5), height_in=2.1 * rows + 0.6)
    claims = {claim.id: claim for claim in CLAIMS}
    verdicts = found.claims.set_index("id").to_dict("index")
    for place, window in enumerate(windows):
        axes, claim = drawn.axes[place], claims[window["id"]]
        swept = found.sweeps[
            (found.sweeps["id"] == claim.id) & (found.sweeps["setting"] == window["setting"])
        ]
        verdict = verdicts[claim.id]
        axes.plot(swept["value"], swept["measured_pct"], color=COLOURS[claim.stack])
        axes.axhline(verdict["claimed_pct"], color=INK, linewidth=1, linestyle=":", label="Claimed bound")
        if np.isfinite(window["holds_from"]):
            edges = window["holds_from"], window["holds_to"]
            axes.axvspan(*edges, color=PALETTE[2], alpha=0.2, linewidth=0.5, label="Claim holds")
        label, face = ("Calibrated value", "white") if window["calibrated"] else ("Value in use", INK)
        axes.plot(window["value"], verdict["measured_pct"], "o", color=INK, mfc=face, ms=5, label=label)
        axes.set_ylim(bottom=0)
        _label(axes, place, claim.title, _SETTINGS[window["setting"]], "Largest error (%)")
    for axes in drawn.axes[len(windows) :]:
        axes.set_visible(False)
    gaps = found.sweeps["measured_pct"].isna().any()
    return charts.finish(drawn, "A curve ends where the stack cannot cover its load range." if gaps else "")


def _label(axes: Axes, place: int, title: str, x: str, y: str) -> None:
    charts.label(axes, f"({chr(ord('a') + place)}) {title}", x, y)
