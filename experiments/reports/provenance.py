"""The tables from which a result can be made again."""

import json
from collections.abc import Mapping
from typing import Any

from experiments.reports.page import Table
from experiments.spreadsheets import flattened


def setting_text(value: Any) -> str:
    """As it is written in a scenario file, but for the quotes."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def settings_table(scenario: Mapping[str, Any]) -> Table:
    rows = [(key, setting_text(value)) for key, value in flattened(scenario) if value is not None]
    return Table("Scenario: every setting", ("Setting", "Value"), rows, left=(0, 1), folded=True)


def versions_table(versions: Mapping[str, str]) -> Table:
    return Table("Versions", ("Package", "Version"), list(versions.items()), left=(0, 1), folded=True)
