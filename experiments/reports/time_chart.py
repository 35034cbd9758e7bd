"""Traces over a run's time axis.

Each trace's `meta` tells the page's script how to redraw it for the window on screen: a `mean` holds over
its interval, a `level` is read at an instant, and a `lane` is a strip of the timeline.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cosim.balances import ROUND_OFF, fill
from experiments.output.labels import titled
from experiments.output.style import INK
from experiments.reports.layout import figure, tint
from experiments.reports.text import inert
from experiments.reports.time_axis import TimeAxis


def occurs(*signals: ArrayLike) -> bool:
    return any(np.any(np.abs(np.asarray(signal)) > ROUND_OFF) for signal in signals)


class TimeChart:
    def __init__(self, axis: TimeAxis, quantity: str, unit: str, height_px: int = 250) -> None:
        self._axis = axis
        self.figure = figure(
            axis.title,
            titled(quantity, unit),
            height_px,
            xaxis={"type": "date", "range": [str(stamp) for stamp in axis.stamps[[0, -1]]]},
            meta={"unit": unit},
            showlegend=True,
        )

    def _steps(self, name: str, values: ArrayLike, **style: Any) -> None:
        means = self._axis.means(np.asarray(values, float))
        # The last value is repeated so that its step reaches the end of the run.
        y = np.append(means, means[-1])
        self.figure.add_scatter(x=self._axis.stamps, y=y, name=inert(name), mode="lines", **style)

    def area(self, name: str, values: ArrayLike, colour: str, stack: str, pattern: str = "") -> None:
        self._steps(name, values, stackgroup=stack, meta={"kind": "mean"}, **fill(colour, pattern))

    def line(self, name: str, values: ArrayLike, colour: str, *, band: bool = False, **line: Any) -> None:
        """With `band`, the page shades the range of the values wherever it shows their means."""
        self._steps(
            name,
            values,
            line={"shape": "hv", "width": 2, "color": colour, **line},
            meta={"kind": "mean", "band": band and tint(colour, 0.2)},
        )

    def actual(self, values: ArrayLike, colour: str) -> None:
        """Filled, so that it stays visible under the lines that should match it."""
        self.line("Actual", values, colour, band=True, width=0)
        self.figure.data[-1].update(fill="tozeroy", fillcolor=tint(colour, 0.2 if colour == INK else 0.4))

    def level(self, name: str, initial: float, values: ArrayLike, colour: str, **style: Any) -> None:
        """`values` are those at the ends of the rows."""
        self.figure.add_scatter(
            x=self._axis.stamps,
            y=np.append(initial, self._axis.ends(np.asarray(values, float))),
            name=inert(name),
            line={"width": 2, "color": colour},
            meta={"kind": "level", "band": "marker" not in style and tint(colour, 0.2)},
            **{"mode": "lines", **style},
        )

    def lane(self, name: str, happens: ArrayLike, colour: str) -> None:
        row = len(self.figure.data)
        self.figure.add_heatmap(
            x=self._axis.stamps,
            y=[row - 0.36, row + 0.36],
            z=[self._axis.means(np.asarray(happens, float))],
            name=inert(name),
            zmin=0,
            zmax=1,
            # Any occurrence shows, however small its share of the interval.
            colorscale=[(0, "#f5f7fa"), (ROUND_OFF, tint(colour, 0.3)), (1, tint(colour, 1))],
            showscale=False,
            meta={"kind": "lane", "colour": colour},
        )
