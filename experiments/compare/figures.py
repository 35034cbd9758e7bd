"""The figure of a comparison."""

import pandas as pd

from experiments.compare.result import Comparison
from experiments.compare.tables import distance
from experiments.output.labels import kpi_label
from experiments.output.style import figure
from experiments.study.basis import Basis
from experiments.study.charts import Figures, dots, finish, label
from experiments.study.text import rows_of


def figures(found: Comparison) -> Figures:
    board, summary = found.leaderboard, found.to_dict()
    drawn = figure(1, 3, height_in=1.5 + 0.32 * len(board), sharey=True, width_ratios=(3, 2, 2))
    origin, distances = distance(summary)
    rows = pd.DataFrame(distances.values(), columns=["mean", "low", "high"])
    panels = {f"Adjusted cost above {origin}": rows}
    for kpi in ("cost_unserved", "cost_storage_change"):
        panels[kpi_label(kpi)] = rows_of(found.means, kpi=kpi)
    names = [name if len(name) <= 40 else f"…{name[-39:]}" for name in board["controller"]]
    for axes, (title, rows) in zip(drawn.axes, panels.items(), strict=True):
        dots(axes, names, {"mean": rows})
        label(axes, title, found.currency)
    return {"leaderboard": finish(drawn, Basis.of(summary).sentence)}
