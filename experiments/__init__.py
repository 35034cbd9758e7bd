"""Scenarios, sweeps, studies, reports and the command line."""

from typing import TYPE_CHECKING

from cosim.lazy import lazy_names

if TYPE_CHECKING:
    from experiments.scenario import Scenario, load_scenario

__all__ = [
    "Scenario",
    "load_scenario",
]

# Lazy, so that `cosim --help` answers without the numerical stack.
__getattr__ = lazy_names(
    __name__,
    {
        "scenario": "Scenario load_scenario",
    },
)
