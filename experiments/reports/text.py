"""Names and settings as a page shows them."""

import json
from typing import Any

# Plotly reads tags and entities in every label, %{...} in templates, and $...$ as TeX.
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "$": "&#36;", "{": "&#123;"})


def inert(text: Any) -> str:
    """`text` as a Plotly label that shows it literally."""
    return str(text).translate(_ENTITIES)


def shortened(name: str, most: int = 32) -> str:
    """For a chart. It keeps more of the end, where a controller's path has its class."""
    return name if len(name) <= most else f"{name[:8]}…{name[9 - most :]}"


def setting_text(value: Any) -> str:
    """As it is written in a scenario file, but for the quotes."""
    if value is None or value != value:
        return "not set"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
