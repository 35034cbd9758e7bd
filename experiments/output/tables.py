"""Tables for the terminal."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text


def number(value: Any, decimals: int = 2) -> str:
    if not isinstance(value, float):
        return f"{value:,}" if isinstance(value, int) else str(value)
    return f"{round(value, decimals) + 0.0:,.{decimals}f}" if math.isfinite(value) else "n/a"


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]], left: Sequence[int] = (0,)) -> None:
    """The columns in `left` align left. Text is never read as markup, and numbers are never cut short."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_header=any(header))
    for column, title in enumerate(header):
        table.add_column(Text(title), justify="left" if column in left else "right", overflow="fold")
    for row in rows:
        table.add_row(*[Text(number(cell)) for cell in row])
    console = Console()
    needed = console.measure(table, options=console.options.update_width(1000)).maximum
    Console(width=max(console.width, needed)).print(table)
