"""One look for every chart, in Plotly and in matplotlib."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from cosim.files import replacing
from cosim.signals import SIGNALS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INK = "#1f2933"
MUTED = "#616e7c"
RULE = "#e4e7eb"

#: One colour per device, from the colour-blind-safe schemes of Okabe and Ito and of Paul Tol.
COLOURS = {
    "pv": "#E69F00",
    "grid": "#999999",
    "battery": "#009E73",
    "electrolyzer": "#0072B2",
    "fuel_cell": "#CC79A7",
    "boiler": "#D55E00",
    "auxiliaries": "#56B4E9",  # the compressor, pumps and standby heating
    "tank": "#332288",
    "vehicle": "#DDCC77",
    "load": INK,
    "rejected": "#D5D9DE",  # curtailed PV and heat let go
    "unserved": "#882255",
}

_SPARE = ("#44AA99", "#AA4499", "#999933", "#88CCEE", "#CC6677", "#117733", "#661100")

#: For controllers, effects and other categories, in order of use.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#332288", "#999999")


def device_colour(device: str) -> str:
    """A device that has no colour of its own gets a spare one, by its place in the table of signals."""
    others = list(dict.fromkeys(s.device for s in SIGNALS.values() if s.device and s.device not in COLOURS))
    return COLOURS.get(device) or _SPARE[[*others, device].index(device) % len(_SPARE)]


def literal(text: str) -> str:
    """Matplotlib reads what lies between dollar signs as a formula."""
    return text.replace("$", r"\$")


def figure(
    rows: int = 1, columns: int = 1, *, width_in: float = 7.0, height_in: float = 3.5, **subplots: Any
) -> "Figure":
    """A matplotlib figure for print, its panels in `.axes`. Touches neither pyplot nor rcParams.

    `subplots` goes to `Figure.subplots`, for example `sharex=True`.
    """
    from matplotlib.figure import Figure

    made = Figure(figsize=(width_in, height_in), layout="constrained", facecolor="white")
    made.subplots(rows, columns, **subplots)
    for axes in made.axes:
        axes.set_prop_cycle(color=PALETTE)
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(MUTED)
        axes.tick_params(color=MUTED, labelcolor=INK, labelsize=9, length=3)
        axes.grid(color=RULE, linewidth=0.6)
        axes.set_axisbelow(True)
    return made


def save_figure(drawn: "Figure", path: str | Path, *, force: bool = True, dpi: int = 150) -> None:
    """Write PNG, PDF or SVG, by suffix. The same figure gives the same bytes."""
    import matplotlib
    from PIL import Image

    from experiments.output.fonts import lettered

    path = Path(path)
    undated: dict[str, dict[str, None]] = {".png": {}, ".pdf": {"CreationDate": None}, ".svg": {"Date": None}}
    suffix = path.suffix.lower()
    if suffix not in undated:
        raise ValueError(f"{path}: a figure is saved as .png, .pdf or .svg")
    # Without a salt SVG ids are random; journals refuse the default Type 3 fonts.
    fixed = matplotlib.rc_context({"svg.hashsalt": "cosim", "pdf.fonttype": 42})
    with fixed, lettered(drawn), replacing(path, force) as draft:
        drawn.savefig(draft, dpi=dpi, metadata=undated[suffix])
        if suffix == ".png":  # a palette of 256 colours takes a third of the space
            with Image.open(draft) as image:
                small = image.convert("RGB").quantize(
                    256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE
                )
            small.save(draft, optimize=True, dpi=(dpi, dpi))
