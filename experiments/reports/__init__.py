"""Reports: one offline HTML page for a result, or its figures for a notebook."""

from pathlib import Path

from plotly.graph_objects import Figure

from cosim.files import replacing
from cosim.run import Run
from cosim.store import load_run
from experiments.reports.page import Page
from experiments.reports.render import MAX_ROWS, render
from experiments.reports.run_page import run_page

__all__ = ["report_figures", "write_report"]


def _page(source: Run | str | Path, max_rows: int | None = None) -> Page:
    return run_page(source if isinstance(source, Run) else load_run(source), max_rows)


def report_figures(source: Run | str | Path) -> dict[str, Figure]:
    """The Plotly figures of a report, by name. Those of a run hold every recorded row.

    `source` is a run, a result file, or the folder of a comparison, an attribution or a sweep.
    """
    return {chart.name: chart.figure for chart in _page(source).charts}


def write_report(source: Run | str | Path, path: str | Path, *, force: bool = False) -> None:
    """Write the report of `source` as one HTML page. An existing file is replaced only with `force`."""
    html = render(_page(source, MAX_ROWS))
    with replacing(Path(path), force) as draft:
        draft.write_bytes(html.encode(errors="replace"))
