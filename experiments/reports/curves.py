"""Where each stack ran, on its true curve, with the controller's line over it."""

from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
from plotly.graph_objects import Figure
from pydantic import ValidationError

from cosim.errors import CosimError
from cosim.run import Run
from cosim.units import Array
from experiments.output.style import COLOURS, INK, MUTED
from experiments.reports.layout import figure, tint
from experiments.reports.page import Chart, Section
from plants import PlantSettings
from plants.steady import corners_kw, steady_curve

_SAMPLES = 61
_CELLS = (250, 120, 60, 30)  # along each axis, finest first; points that share a cell are drawn once
_MOST_POINTS = 1500
_LEAST_SHARE = 0.01  # of a row: below this a mean while running is mostly round-off


class _Curve(NamedTuple):
    name: str
    stack: str
    quantity: str  # a field of Segment
    signal: str
    title: str


_CURVES = (
    _Curve("electrolyzer_hydrogen", "electrolyzer", "hydrogen_nm3_h", "h2_produced_nm3_h", "hydrogen made"),
    _Curve("electrolyzer_heat", "electrolyzer", "heat_kw", "electrolyzer_heat_kw", "heat generated"),
    _Curve("fuel_cell_hydrogen", "fuel_cell", "hydrogen_nm3_h", "h2_consumed_nm3_h", "hydrogen used"),
    _Curve("fuel_cell_heat", "fuel_cell", "heat_kw", "fuel_cell_heat_kw", "heat generated"),
)


def _plant(run: Run) -> PlantSettings | None:
    """None for a user's own plant, whose equations the run does not record."""
    table = run.scenario.get("plant", {})
    if "preset" not in table or table.get("model") not in ("nonlinear", "linear"):
        return None
    # A user's curve is drawn from the points that the run recorded: its file is never opened, let alone run.
    stacks = {name: dict(table.get(name, {}), curve=None) for name in ("electrolyzer", "fuel_cell")}
    for stack in stacks.values():
        if points := stack.get("curve_points"):
            stack["curve_points"] = points | {"has_state": False}
    try:
        return PlantSettings.model_validate(table | stacks)
    except (ValidationError, CosimError):
        return None


def _line(segments: list[dict[str, Any]], quantity: str, power_kw: Array) -> Array:
    which = np.searchsorted([segment["max_kw"] for segment in segments[:-1]], power_kw)
    slope, intercept = (
        np.array([s[quantity][key] for s in segments])[which] for key in ("slope", "intercept")
    )
    return slope * power_kw + intercept


def _visited(run: Run, curve: _Curve) -> tuple[Array, Array]:
    """Power and output as means while the stack ran, thinned to the points that can be told apart."""
    rows = run.plant[run.plant[f"{curve.stack}_on"] >= _LEAST_SHARE]
    points = rows[[f"{curve.stack}_kw", curve.signal]].div(rows[f"{curve.stack}_on"], axis=0).to_numpy()
    for count in _CELLS if len(points) else ():
        cells = np.round(count * points / np.maximum(np.ptp(points, axis=0), 1e-3))
        points = points[np.unique(cells, axis=0, return_index=True)[1]]
        if len(points) <= _MOST_POINTS:
            break
    return points[:, 0], points[:, 1]


def _is_calibrated(plant: PlantSettings, curve: _Curve) -> bool:
    """Whether this curve rests on a value that was chosen to make the published line fit."""
    keys = {
        "electrolyzer_heat": ("thermoneutral", "thermoneutral_v"),
        "fuel_cell_hydrogen": ("cathode", "oxygen_bar"),
        "fuel_cell_heat": ("cathode", "liquid_water_share"),
    }.get(curve.name, ())
    stack = getattr(plant, curve.stack)
    if stack.curve_points or stack.knots:
        return False
    return bool(keys) and all(getattr(stack, key) == type(stack).model_fields[key].default for key in keys)


def _draw(run: Run, curve: _Curve, power_kw: Array, true: Array | None) -> Figure:
    segments, colour = run.model[curve.stack]["segments"], COLOURS[curve.stack]
    drawn = figure(
        "Net power (kW)" if curve.stack == "fuel_cell" else "Stack power (kW)",
        "Heat (kW)" if curve.quantity == "heat_kw" else "Hydrogen (Nm³/h)",
        400,
        xaxis_anchor="y2",
        yaxis_domain=(0.4, 1),
        yaxis2={"domain": (0, 0.32), "title_text": "Line's error (%)", "rangemode": "tozero"},
    )

    def add(name: str, x_kw: Array, y: Array, **style: Any) -> None:
        with np.errstate(divide="ignore", invalid="ignore"):
            error_pct = np.round(100 * (_line(segments, curve.quantity, x_kw) - y) / y, 6)
        drawn.add_scatter(x=x_kw, y=y, name=name, legendgroup=name, **style)
        drawn.add_scatter(
            x=x_kw, y=error_pct, name=name, legendgroup=name, yaxis="y2", showlegend=False, **style
        )

    if true is not None:
        add("True curve", power_kw, true, mode="lines", line={"color": MUTED, "width": 1.5})
    visited_kw, output = _visited(run, curve)
    if len(output):
        size = 8 if len(output) < 100 else 5
        add("Visited", visited_kw, output, mode="markers", marker={"color": tint(colour, 0.6), "size": size})
    line = _line(segments, curve.quantity, power_kw)
    dashed = {"color": INK, "width": 1.5, "dash": "dash"}
    drawn.add_scatter(x=power_kw, y=line, name="Controller's line", mode="lines", line=dashed)
    return drawn


def _chart(run: Run, plant: PlantSettings | None, curve: _Curve) -> Chart:
    segments = run.model[curve.stack]["segments"]
    knots_kw = [segments[0]["min_kw"], *(segment["max_kw"] for segment in segments)]
    power_kw = np.union1d(np.linspace(knots_kw[0], knots_kw[-1], _SAMPLES), knots_kw)
    true, remarks = None, []
    if plant is None:
        remarks.append("The run does not record this plant's equations, so no curve is drawn.")
    elif (stack := getattr(plant, curve.stack)).shape == "lines" or plant.is_linear(curve.stack):  # type: ignore[arg-type]
        remarks.append("This stack was simulated as linear, so it has no curve.")
    else:
        if len(corners := corners_kw(stack)) < _SAMPLES:
            power_kw = np.union1d(power_kw, corners)
        true = steady_curve(stack, power_kw)[curve.quantity == "heat_kw"]
        if points := run.scenario["plant"][curve.stack].get("curve_points"):
            remarks.append(f"The curve is that of {PurePath(points['source']).name or 'the given points'}.")
            if points["has_state"] and stack.curve_options.dynamics:
                remarks.append("It is the steady one; the model leaves it while its state moves.")
        elif stack.has_memory:
            remarks.append(
                f"The curve is the stack's at {stack.temperature_c:g} °C and its initial health; "
                "a colder or older one leaves it."
            )
        if _is_calibrated(plant, curve):
            remarks.append(
                "The curve was calibrated to the published line: their agreement confirms nothing."
            )
    if not run.plant[f"{curve.stack}_on"].any():
        remarks.append("The stack never ran.")
    title = f"{curve.stack.replace('_', ' ').capitalize()}: {curve.title}"
    return Chart(curve.name, title, _draw(run, curve, power_kw, true), " ".join(remarks), half=True)


def curves(run: Run) -> Section:
    plant = _plant(run)
    charts = [_chart(run, plant, curve) for curve in _CURVES if run.model[curve.stack]["segments"]]
    intro = (
        "The line is the one that the controller started with. Its error is (line − true) / true. "
        "A point is one step's mean while the stack ran; points that nearly coincide are drawn once."
    )
    return Section("Operating points", charts, intro)
