"""What a report holds, apart from how it is drawn. All text here is plain text."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from plotly.graph_objects import Figure

from experiments.output.tables import Table
from experiments.reports.time_axis import TimeAxis


class Card(NamedTuple):
    label: str
    value: str
    unit: str = ""
    detail: str = ""


@dataclass(frozen=True)
class Chart:
    name: str  # its key in `report_figures`
    title: str
    figure: Figure
    caption: str = ""
    half: bool = False  # shares its row on a wide screen


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Chart | Table]
    intro: str = ""


@dataclass(frozen=True)
class Page:
    kind: str
    title: str
    subtitle: str
    sections: Sequence[Section]
    cards: Sequence[Card] = ()
    warnings: Sequence[str] = ()  # what would make a reader misjudge the numbers
    notes: Sequence[str] = ()
    axis: TimeAxis | None = None
    conclusion: str = ""

    @property
    def charts(self) -> list[Chart]:
        return [block for section in self.sections for block in section.blocks if isinstance(block, Chart)]
