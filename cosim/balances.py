"""The terms of a run's balances as they are drawn, and each device's colour."""

from collections import Counter
from datetime import timezone
from typing import TYPE_CHECKING, Any, NamedTuple

from cosim.signals import CARRIERS, SIGNALS, SOURCE, SPILLED, USE, Signal, balance

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

INK = "#1f2933"
ROUND_OFF = 1e-6

#: One colour per device, from the colour-blind-safe schemes of Okabe and Ito and of Paul Tol.
COLOURS = {
    "pv": "#E69F00",
    "wind": "#88CCEE",
    "grid": "#999999",
    "battery": "#009E73",
    "electrolyzer": "#0072B2",
    "fuel_cell": "#CC79A7",
    "boiler": "#D55E00",
    "heat_pump": "#AA4499",
    "heat_store": "#999933",
    "auxiliaries": "#56B4E9",  # the compressor, pumps and standby heating
    "tank": "#332288",
    "vehicle": "#DDCC77",
    "sales": "#117733",
    "load": INK,
    "rejected": "#D5D9DE",  # curtailed power and heat let go
    "unserved": "#882255",
}
_SPARE = ("#44AA99", "#CC6677", "#661100")
_PATTERNS = ("", "/", ".", "-")  # tell the terms of one device apart
TITLES = dict(
    zip(CARRIERS, ("Electricity", "Heat", "Hydrogen: the stacks", "Hydrogen: offtake"), strict=False)
)


class Term(NamedTuple):
    signal: Signal
    rate: "pd.Series"
    colour: str
    pattern: str


def device_colour(device: str) -> str:
    """A device that has no colour of its own gets a spare one, by its place in the table of signals."""
    others = list(dict.fromkeys(s.device for s in SIGNALS.values() if s.device and s.device not in COLOURS))
    return COLOURS.get(device) or _SPARE[[*others, device].index(device) % len(_SPARE)]


def drawn_terms(carrier: str, inputs: "pd.DataFrame", plant: "pd.DataFrame") -> list[Term]:
    """Those that occur, sources first. What is spilled stands on both sides, so that it shows."""
    seen: Counter[str] = Counter()
    terms = []
    for signal, rate in balance(carrier, inputs, plant):
        pattern = "x" if signal.device == "unserved" else _PATTERNS[seen[signal.device] % len(_PATTERNS)]
        seen[signal.device] += 1
        colour = device_colour(signal.device)
        if signal.sign == SPILLED:
            terms.append(
                Term(signal._replace(label=f"{signal.label}, on offer", sign=SOURCE), rate, colour, pattern)
            )
            signal, colour, pattern = (
                signal._replace(sign=USE),
                COLOURS["rejected"],
                "/" * (signal.device != "pv"),
            )
        terms.append(Term(signal, rate, colour, pattern))
    return sorted((t for t in terms if (t.rate.abs() > ROUND_OFF).any()), key=lambda t: -t.signal.sign)


def fill(colour: str, pattern: str) -> dict[str, Any]:
    """The style of a Plotly area that holds each value over its step."""
    hatch = {"shape": pattern, "fgcolor": "white", "bgcolor": colour, "size": 5, "solidity": 0.25}
    return {
        "line": {"shape": "hv", "width": 0, "color": colour},
        "fillcolor": "#4c545c" if colour == INK else colour,
        "fillpattern": hatch if pattern else None,
    }


def plot_balances(inputs: "pd.DataFrame", plant: "pd.DataFrame", step_s: int) -> "Figure":
    """A panel for each carrier that the run has, over one time axis."""
    import pandas as pd
    from plotly.subplots import make_subplots

    panels = {carrier: terms for carrier in CARRIERS if (terms := drawn_terms(carrier, inputs, plant))}
    # A Plotly axis cannot skip or repeat an hour, so it keeps the clock of the start.
    clock = timezone(plant.index[0].utcoffset())
    edges = pd.date_range(plant.index[0].tz_convert(clock), periods=len(plant) + 1, freq=f"{step_s}s")
    rows = max(len(panels), 1)
    heights_px = [max(220, 40 + 21 * len(terms)) for terms in panels.values()] or [
        220
    ]  # room for each legend
    drawn = make_subplots(rows, 1, shared_xaxes=True, vertical_spacing=0.1 / rows, row_heights=heights_px)
    for row, (carrier, terms) in enumerate(panels.items(), 1):
        legend, title = f"legend{row}".removesuffix("1"), TITLES.get(carrier, carrier)
        for signal, rate, colour, pattern in terms:
            drawn.add_scatter(
                x=edges.tz_localize(None),
                y=signal.sign * rate.to_numpy()[[*range(len(rate)), -1]],
                name=signal.label,
                stackgroup="sources" if signal.sign == SOURCE else "uses",
                legend=legend,
                row=row,
                col=1,
                **fill(colour, pattern),
            )
        drawn.update_yaxes(title=f"{title} ({terms[0].signal.unit().replace('Nm3', 'Nm³')})", row=row)
        top = next(drawn.select_yaxes(row=row)).domain[1]
        drawn.update_layout({legend: {"y": top, "yanchor": "top", "traceorder": "normal", "font_size": 10}})
    drawn.update_xaxes(title=f"Time ({clock})", row=rows)
    return drawn.update_layout(
        template="plotly_white",
        height=140 + sum(heights_px),
        title="Sources are above zero and uses below",
        hovermode="x unified",
        margin_t=60,
    )
