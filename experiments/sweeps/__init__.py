"""Many runs: in parallel, kept in a folder, and resumable. Every study runs its cases through here."""

from experiments.sweeps.cases import Case
from experiments.sweeps.folder import read_manifest, read_results
from experiments.sweeps.grid import run_sweep
from experiments.sweeps.runner import RunsFailed, run_cases

__all__ = ["Case", "RunsFailed", "read_manifest", "read_results", "run_cases", "run_sweep"]
