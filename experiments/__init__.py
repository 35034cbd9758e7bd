"""Scenarios, sweeps, studies, reports and the command line."""

from typing import TYPE_CHECKING

from cosim.lazy import lazy_names

if TYPE_CHECKING:
    from experiments.attribute import Attribution, attribute_errors
    from experiments.compare import Comparison, compare_controllers
    from experiments.fitting.stack_fit import StackFit, fit_stack
    from experiments.reports import report_figures, write_report
    from experiments.scenario import Scenario, load_scenario
    from experiments.sweeps import Case, RunsFailed, read_results, run_cases, run_sweep
    from experiments.validate import Validation, validate_claims

__all__ = [
    "Attribution",
    "Case",
    "Comparison",
    "RunsFailed",
    "Scenario",
    "StackFit",
    "Validation",
    "attribute_errors",
    "compare_controllers",
    "fit_stack",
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
        "attribute": "Attribution attribute_errors",
        "compare": "Comparison compare_controllers",
        "reports": "report_figures write_report",
        "scenario": "Scenario load_scenario",
        "sweeps": "Case RunsFailed read_results run_cases run_sweep",
        "validate": "Validation validate_claims",
        "fitting.stack_fit": "StackFit fit_stack",
    },
)
