"""The Plotly side of the shared style."""

from collections.abc import Sequence
from typing import Any

from plotly.graph_objects import Figure

from experiments.output.style import INK, MUTED, PALETTE, RULE
from experiments.reports.text import inert, shortened

_AXIS = {
    "gridcolor": RULE,
    "zerolinecolor": MUTED,
    "zerolinewidth": 1,
    "automargin": True,
    "ticks": "",
    "ticklabelstandoff": 5,
    "exponentformat": "none",
    "separatethousands": True,
    "title": {"standoff": 8, "font": {"size": 12, "color": MUTED}},
}
_TEMPLATE = {
    "layout": {
        "font": {"family": "system-ui, Segoe UI, Helvetica, Arial, sans-serif", "size": 12, "color": INK},
        "colorway": PALETTE,
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 82, "r": 22, "t": 12, "b": 44},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
        "hoverlabel": {"namelength": -1},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
}


def figure(x_title: str, y_title: str, height_px: int = 300, **layout: Any) -> Figure:
    made = Figure(layout={"template": _TEMPLATE, "height": height_px})
    return made.update_layout(xaxis_title_text=inert(x_title), yaxis_title_text=inert(y_title), **layout)


def categories(
    labels: Sequence[str], details: Sequence[str] = (), *, downward: bool = False
) -> dict[str, Any]:
    """An axis with `labels` at 0, 1, ... Plotly's own would merge equal names and read "1" as a number."""
    texts = [inert(shortened(label)) for label in labels]
    for row, detail in enumerate(details):
        texts[row] += f"<br><b>{inert(detail)}</b>"
    ends = [-0.6, len(labels) - 0.4]
    return {
        "tickvals": list(range(len(labels))),
        "ticktext": texts,
        "range": ends[::-1] if downward else ends,
        "showgrid": False,
        "zeroline": False,
        "fixedrange": True,
    }


def category_style(place: int) -> dict[str, str]:
    """A marker's colour, and a shape that keeps it apart in grey and once the colours repeat."""
    shapes = ("circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "x")
    return {"color": PALETTE[place % len(PALETTE)], "symbol": shapes[place % len(shapes)]}


def tint(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
