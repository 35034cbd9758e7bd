"""One look for every chart, in Plotly and in matplotlib."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from cosim.balances import COLOURS as COLOURS
from cosim.balances import INK as INK
from cosim.balances import device_colour as device_colour
from cosim.files import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MUTED = "#616e7c"
RULE = "#e4e7eb"

#: For controllers, effects and other categories, in order of use.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#332288", "#999999")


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
