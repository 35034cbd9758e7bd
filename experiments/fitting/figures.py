"""A fit beside its measurements, with the residuals beneath, and logs beside the model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from experiments.fitting.fitted import Fitted
from experiments.fitting.replayed import Replay
from experiments.output.style import COLOURS, MUTED, PALETTE, RULE, figure
from plants.claims.lines import sample
from plants.fitting.measurements import Measurements
from plants.fitting.voltage import electrolyzer_v, fuel_cell_v


def fit_figure(fit: Fitted) -> Figure:
    drawn = figure(2, 1, width_in=6.5, height_in=4.8, sharex=True, height_ratios=(3, 1.2))
    top, bottom = drawn.axes
    points, stack = fit.residuals, fit.settings.model_dump()
    data = Measurements(*points[["density_a_cm2", "measured_cell_v", "temperature_c"]].to_numpy().T)
    voltage = fuel_cell_v if fit.stack == "fuel_cell" else electrolyzer_v
    levels = np.array(data.levels_c())
    nearest = np.abs(data.temperature_c[:, None] - levels).argmin(axis=1)
    colours = list(PALETTE) if len(levels) > 1 else [COLOURS[fit.stack]]
    if len(levels) > len(PALETTE):
        colours = list(colormaps["viridis"](np.linspace(0, 0.9, len(levels))))
    for place, level_c in enumerate(levels.tolist()):
        own, colour = points[nearest == place], colours[place]
        x = own["density_a_cm2"]
        marks: dict[str, Any] = {"color": colour, "markersize": 4, "markerfacecolor": "none"}
        top.plot(x, own["measured_cell_v"], "o", label=f"Measured, {level_c:.4g} °C", **marks)
        bottom.plot(x, own["residual_cell_mv"], "o", **marks)
        smooth = np.linspace(x.min(), x.max(), 200)
        top.plot(smooth, voltage(stack, smooth, level_c), color=colour, linewidth=1.2)
    top.plot([], [], color=colours[0] if len(levels) == 1 else MUTED, linewidth=1.2, label="Fitted")
    area_cm2 = stack["area_cm2"] if fit.stack == "fuel_cell" else 1e4 * stack["area_m2"]
    label = f"Load range at {fit.settings.temperature_c:.4g} °C"
    top.axvspan(
        *sample(fit.settings, 2)["current_a"] / area_cm2, color=RULE, alpha=0.6, zorder=0, label=label
    )
    bottom.axhline(0, color=MUTED, linewidth=0.6)
    title = f"{fit.source.name}: {fit.statistics['rmse_cell_mv']:.3g} mV RMS a cell"
    top.set_title(title, loc="left", fontsize=9.5, parse_math=False)
    top.set_ylabel("Cell voltage (V)", fontsize=9)
    bottom.set_ylabel("Fit − data (mV)", fontsize=9)
    bottom.set_xlabel("Current density (A/cm²)", fontsize=9)
    drawn.legend(loc="outside right upper", frameon=False, fontsize=8.5)
    return drawn


def replay_figure(replays: Sequence[Replay]) -> Figure:
    """A row for each log."""
    drawn = figure(len(replays), 3, width_in=11, height_in=0.7 + 2.1 * len(replays))
    for row, replay in enumerate(replays):
        current, voltage, temperature = panels = drawn.axes[3 * row : 3 * row + 3]
        series = replay.series
        hours = series["time_s"] / 3600
        current.plot(hours, series["density_a_cm2"], color=MUTED, linewidth=1)
        for axes, name in ((voltage, "cell_v"), (temperature, "c")):
            for kind, colour in (("measured", MUTED), ("model", COLOURS["electrolyzer"])):
                label = kind.capitalize() if axes is drawn.axes[1] else None
                axes.plot(hours, series[f"{kind}_{name}"], color=colour, linewidth=1, label=label)
        titles = (
            replay.source.name,
            f"{replay.voltage_rmse_mv:.1f} mV RMS",
            f"{replay.temperature_rmse_k:.1f} K RMS while running",
        )
        labels = "Current (A/cm²)", "Cell voltage (V)", "Temperature (°C)"
        for axes, title, label in zip(panels, titles, labels, strict=True):
            axes.set_title(title, loc="left", fontsize=9.5, parse_math=False)
            axes.set_ylabel(label, fontsize=9)
            axes.set_xlim(0, hours.iloc[-1])
    for axes in drawn.axes[-3:]:
        axes.set_xlabel("Hours", fontsize=9)
    drawn.legend(loc="outside upper right", ncols=2, frameon=False, fontsize=8.5)
    return drawn
