"""Tables for the terminal, for Markdown and for a report."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from experiments.output.numbers import number as number


@dataclass(frozen=True)
class Table:
    """A result, which the terminal, Markdown and a report's page each show in their own way."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    left: Sequence[int] = (0,)  # the columns of text; numbers align right
    folded: bool = False

    def print(self) -> None:
        print(f"{self.title}. {self.caption}".strip())
        print_table(self.header, self.rows, self.left)

    def markdown(self) -> str:
        return markdown(self.header, self.rows, self.left)


def html_summary(title: str, tables: Iterable[Table], notes: Iterable[str] = ()) -> str:
    """What a notebook shows of a result."""
    from cosim.display import summary_html  # here, so that --help needs no NumPy

    return summary_html(title, [(f"{t.title}. {t.caption}".strip(), t.header, t.rows) for t in tables], notes)


def markdown(header: Sequence[str], rows: Iterable[Sequence[Any]], left: Sequence[int] = (0,)) -> str:
    """A table whose columns line up as plain text too."""
    lines = [[str(value).replace("|", r"\|") for value in row] for row in (header, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * w if i in left else "-" * (w - 1) + ":" for i, w in enumerate(widths)])
    padded = [
        [text.ljust(widths[i]) if i in left else text.rjust(widths[i]) for i, text in enumerate(line)]
        for line in lines
    ]
    return "\n".join(f"| {' | '.join(line)} |" for line in padded)


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]], left: Sequence[int] = (0,)) -> None:
    """The columns in `left` align left. Text is never read as markup, and numbers are never cut short."""
    table = Grid(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_header=any(header))
    for column, title in enumerate(header):
        table.add_column(Text(title), justify="left" if column in left else "right", overflow="fold")
    for row in rows:
        table.add_row(*[Text(number(cell)) for cell in row])
    console = Console()
    needed = console.measure(table, options=console.options.update_width(1000)).maximum
    Console(width=max(console.width, needed)).print(table)
