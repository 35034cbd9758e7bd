"""Scenarios, sweeps, studies, reports and the command line."""

from typing import TYPE_CHECKING

from cosim.lazy import lazy_names

if TYPE_CHECKING:
    from experiments.reports import report_figures, write_report
    from experiments.scenario import Scenario, load_scenario
    from experiments.sweeps import Case, RunsFailed, read_results, run_cases, run_sweep
    from experiments.validate import Validation, validate_claims

__all__ = [
    "Case",
    "RunsFailed",
    "Scenario",
    "Validation",
    "load_scenario",
    "read_results",
    "report_figures",
    "run_cases",
    "run_sweep",
    "validate_claims",
    "write_report",
]

# Lazy, so that `cosim --help` answers without the numerical stack.
__getattr__ = lazy_names(
    __name__,
    {
        "reports": "report_figures write_report",
        "scenario": "Scenario load_scenario",
        "sweeps": "Case RunsFailed read_results run_cases run_sweep",
        "validate": "Validation validate_claims",
    },
)
