"""The jobs that the benchmark times, each in a process of its own."""

import gc
import json
import math
import pickle
import re
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from experiments.scenarios.scenario import Scenario


def _closed_loop(scenario: "Scenario", plain: bool, folder: Path) -> dict[str, float]:
    from cosim.checkpoint import run_to_file
    from cosim.rows import rows
    from experiments.scenarios.scenario import prepare

    controller = None
    if plain:
        from experiments.benchmark.literal import PlainWay

        controller = PlainWay(scenario.settings.controller, ["two-stage"])
    run = run_to_file(prepare(scenario, controller), folder / "run.h5", force=True)
    solver = rows(run, "solver").columns
    rolling = solver["stage"] == "rolling"
    return {
        "operating_cost": run.kpis["operating_cost"],
        "windows": int(rolling.sum()),
        "windows_to_solver": sum(not path.startswith("enumeration") for path in solver["path"][rolling]),
        "window_ms": 1000 * solver["solve_s"][rolling].mean() if rolling.any() else math.nan,
    }


def _pypsa(scenario: "Scenario", windows: int) -> dict[str, float]:
    from experiments.benchmark.pypsa_peer import roll
    from experiments.scenarios.scenario import prepare

    simulation = prepare(scenario.with_changes({"forecast.model": "perfect"}))
    seen, forecast = simulation.observation, simulation.forecast
    horizon = forecast.day_ahead.between(seen.time_s, seen.time_s + windows * simulation.grid.step_s)
    began_s = time.perf_counter()
    roll(simulation.model, scenario.settings.costs, horizon, seen.soc, seen.soh, forecast.intraday.steps)
    return {"windows": horizon.steps, "window_ms": 1000 * (time.perf_counter() - began_s) / horizon.steps}


def _sweep(scenario: "Scenario", folder: Path, runs: int, workers: int) -> dict[str, float]:
    from experiments.sweeps import Case, run_cases

    cases = [Case({"seed": seed}, scenario.with_changes({"seed": seed})) for seed in range(runs)]
    return {
        "operating_cost": run_cases(cases, out=folder / "sweep", workers=workers)["operating_cost"].mean()
    }


def _peak_memory() -> dict[str, float]:
    """On Linux. The peak that getrusage reports would include the parent's."""
    status = Path("/proc/self/status")
    peak_kib = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return {"peak_mb": int(peak_kib[1]) * 1024 / 1e6} if peak_kib else {}


def main(job_file: Path) -> None:
    gc.set_threshold(100_000)  # this and the freeze as `cosim run` does
    kind, scenario, *arguments = pickle.loads(job_file.read_bytes())  # written by the parent a moment ago
    gc.freeze()
    if kind == "pypsa":
        result = _pypsa(scenario, *arguments)
    elif kind == "sweep":
        result = _sweep(scenario, job_file.parent, *arguments)
    else:
        result = _closed_loop(scenario, kind == "plain", job_file.parent) | _peak_memory()
    job_file.with_suffix(".json").write_text(json.dumps(result))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
