"""What a notebook shows of a result."""

from collections.abc import Iterable, Sequence
from html import escape

#: A title, a header and rows of text.
Grid = tuple[str, Sequence[str], Iterable[Sequence[str]]]


def summary_html(title: str, tables: Iterable[Grid], notes: Iterable[str] = ()) -> str:
    """A heading, tables and notes, which take their look from the notebook. All text is shown literally."""

    def tag(name: str, text: str) -> str:
        # A notebook reads what lies between two dollar signs of one element as a formula.
        return f"<{name}>{escape(str(text)).replace('$', '<span>$</span>')}</{name}>"

    parts = [f"<p>{tag('b', title)}</p>"]
    for caption, header, rows in tables:
        lines = ["".join(tag("th", cell) for cell in header)]
        lines += ["".join(tag("td", cell) for cell in row) for row in rows]
        parts.append(f"<table>{tag('caption', caption)}<tr>{'</tr><tr>'.join(lines)}</tr></table>")
    return f"<div>{''.join([*parts, *(tag('p', note) for note in notes)])}</div>"
