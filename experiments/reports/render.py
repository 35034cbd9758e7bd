"""A Page as one HTML file that needs no network."""

import base64
import json
import zlib
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from experiments.reports.page import Chart, Page

#: The most intervals that a page holds: a leap year of quarter hours.
MAX_ROWS = 366 * 96


def _packed(values: Any, dtype: str) -> str:
    """Deflated byte planes. Like bytes side by side compress far better than whole numbers do."""
    numbers = np.ascontiguousarray(values, dtype).ravel()
    planes = numbers.view(np.uint8).reshape(len(numbers), -1).T
    return base64.b64encode(zlib.compress(planes.tobytes())).decode()


def _chart(chart: Chart) -> dict[str, Any]:
    """Traces over time lose their points, which the script draws from `packed` as the window changes."""
    traces = []
    for trace in chart.figure.data:
        plain = trace.to_plotly_json()
        if trace.meta:
            del plain["x"]
            plain["packed"] = _packed(plain.pop("z" if trace.type == "heatmap" else "y"), "<f4")
        traces.append(plain)
    return {"name": chart.name, "data": traces, "layout": chart.figure.layout.to_plotly_json()}


def _document(page: Page) -> dict[str, Any]:
    document: dict[str, Any] = {"charts": [_chart(chart) for chart in page.charts]}
    if axis := page.axis:
        document["time"] = {
            "edges": _packed(axis.edges_s, "<f8"),
            "step": axis.step_s,
            "offsets": axis.offsets_s,
            "zone": axis.timezone,
        }
    return json.loads(to_json_plotly(document, engine="json"))


def render(page: Page) -> str:
    templates = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    folder = files(__package__) / "templates"
    scripts = [
        (folder / name).read_text("utf-8") for name in ("tables.js", "clock.js", "timecharts.js", "page.js")
    ]
    return templates.get_template("page.html.j2").render(
        page=page,
        sections=[section for section in page.sections if section.blocks],
        document=_document(page),
        style=(folder / "page.css").read_text("utf-8"),
        plotly=get_plotlyjs(),
        script="\n".join(scripts),
    )
