"""The bound of each scenario that a comparison ran."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from experiments.bound.analysis import (
    describe_linearization,
    find_bound,
    follows_controller,
    linearization_of,
)
from experiments.scenarios.scenario import Scenario
from experiments.study.weeks import book_weeks


def bounds_of(places: Mapping[str, Scenario], named: Mapping[str, Any]) -> tuple[pd.DataFrame, list[str]]:
    """A row for each scenario and controller, and the notes. A linear plant has a bound for each model.

    The column `booked` has the weeks of the best schedule.
    """
    rows = []
    notes: list[str] = []
    for place, scenario in places.items():
        found, booked, linear = {}, {}, follows_controller(scenario.settings.plant)
        for name, controller in named.items():
            lines = describe_linearization(linearization_of(scenario, controller)) if linear else ""
            if lines not in found:
                found[lines] = find_bound(scenario, controller)
                booked[lines] = book_weeks(found[lines].run)
                notes += found[lines].notes
            rows.append(
                (place, name, found[lines].bound, found[lines].best, found[lines].proven, booked[lines])
            )
        if len(found) > 1:
            notes.append(
                "These controllers have different linear models, so they run different linear plants. "
                "Each is measured from its own bound, and the lowest is given as the bound."
            )
    return pd.DataFrame(rows, columns=["scenario", "controller", "bound", "best", "proven", "booked"]), notes
