"""Reports: one offline HTML page for a result, or its figures for a notebook."""

from pathlib import Path

from plotly.graph_objects import Figure

from cosim.errors import CosimError, InputError
from cosim.files import replacing
from cosim.run import Run, load_run
from experiments.reports.attribution_page import attribution_page
from experiments.reports.comparison_page import comparison_page
from experiments.reports.folder import StudyFolder
from experiments.reports.page import Page
from experiments.reports.render import MAX_ROWS, render
from experiments.reports.run_page import run_page
from experiments.reports.sweep_page import sweep_page

__all__ = ["report_figures", "write_report"]

_STUDY_PAGES = {"comparison": comparison_page, "attribution": attribution_page, "sweep": sweep_page}


def _page(source: Run | str | Path, max_rows: int | None = None) -> Page:
    if isinstance(source, Run):
        return run_page(source, max_rows)
    if not isinstance(source, str | Path):
        raise InputError(
            f"a report is made from a run, a result file or a study's folder, not a {type(source).__name__}. "
            "Give a study out=FOLDER, and report that folder."
        )
    path = Path(source)
    try:
        if not path.is_dir():
            return run_page(load_run(path), max_rows)
        study = StudyFolder(path)
        return _STUDY_PAGES[study.kind](study)
    except CosimError:
        raise
    except (OSError, LookupError, ValueError, TypeError, AttributeError) as error:
        cause = f"{error.filename}: {error.strerror}" if isinstance(error, OSError) else repr(error)
        raise InputError(f"{path}: a part of this result is missing or damaged ({cause})") from error


def report_figures(source: Run | str | Path) -> dict[str, Figure]:
    """A dict of a report's Plotly figures by name. Those of a run hold every row, so a year's draw slowly.

    `source` is a run, a result file, or the folder of a comparison, an attribution or a sweep.
    Plotly's time axis cannot skip or repeat an hour, so it keeps the UTC offset of the run's start.
    """
    return {chart.name: chart.figure for chart in _page(source).charts}


def write_report(source: Run | str | Path, path: str | Path, *, force: bool = False) -> None:
    """Write one HTML page to `path`. An existing file is replaced only with `force`.

    `source` is a run, a result file, or the folder of a comparison, an attribution or a sweep.
    """
    html = render(_page(source, MAX_ROWS))
    with replacing(Path(path), force) as draft:
        draft.write_bytes(html.encode(errors="replace"))
