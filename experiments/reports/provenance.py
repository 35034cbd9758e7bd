"""The tables from which a result can be made again."""

from collections.abc import Mapping
from typing import Any

from experiments.output.spreadsheets import flattened
from experiments.output.tables import Table
from experiments.reports.text import setting_text


def settings_table(scenario: Mapping[str, Any]) -> Table:
    rows = [(key, setting_text(value)) for key, value in flattened(scenario) if value is not None]
    return Table("Scenario: every setting", ("Setting", "Value"), rows, left=(0, 1), folded=True)


def versions_table(versions: Mapping[str, str]) -> Table:
    return Table("Versions", ("Package", "Version"), list(versions.items()), left=(0, 1), folded=True)
