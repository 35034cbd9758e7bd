"""The figure of a comparison."""

from typing import TYPE_CHECKING

import numpy as np

from experiments.output.style import INK, MUTED, PALETTE, figure, literal
from experiments.sweeps.context import describe_seeds

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from experiments.compare.analysis import Comparison


def figures(comparison: "Comparison") -> dict[str, "Figure"]:
    board, means = comparison.leaderboard, comparison.means
    drawn = figure(1, 3, height_in=1.3 + 0.32 * len(board), sharey=True, width_ratios=(2, 1, 1))
    rows = np.arange(len(board))
    regret_title = f"Adjusted cost above {comparison.reference} ({comparison.currency})"
    panels = {regret_title: board[["regret", "regret_low", "regret_high"]]}
    for kpi, title in (("load_offset_pct", "Load offset (%)"), ("unserved_heat_kwh", "Unserved heat (kWh)")):
        panels[title] = means.loc[means["kpi"] == kpi, ["mean", "low", "high"]]
    for axes, (title, values) in zip(drawn.axes, panels.items(), strict=True):
        mean, low, high = values.to_numpy().T
        axes.barh(rows, mean, height=0.6, color=PALETTE[0], alpha=0.85)
        wide = high > low
        axes.errorbar(
            mean[wide], rows[wide], xerr=(high - mean)[wide], fmt="none", color=INK, capsize=2, lw=1
        )
        axes.axvline(0, color=MUTED, linewidth=0.8)
        axes.set_xlabel(literal(title), fontsize=9)
        axes.grid(axis="y", visible=False)
    drawn.axes[0].set_yticks(
        rows, [literal(name if len(name) <= 40 else f"…{name[-39:]}") for name in board["controller"]]
    )
    drawn.axes[0].invert_yaxis()
    seeds = describe_seeds(comparison.seeds)
    title = f"Means over {seeds}, with 95 % intervals" if len(comparison.seeds) > 1 else f"On {seeds} alone"
    drawn.suptitle(title, fontsize=9, color=MUTED)
    return {"leaderboard": drawn}
