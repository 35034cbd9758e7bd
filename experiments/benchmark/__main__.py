"""Times each job as a whole process, one after another. Run it on an idle machine."""

import json
import os
import pickle
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from cosim.errors import CosimError, InputError
from experiments.output.shell import launch
from experiments.scenarios.options import Force, takes_scenario

if TYPE_CHECKING:
    from experiments.scenarios.scenario import Scenario

_SWEEP_TURNS = 3
_VARIANTS: dict[str, dict[str, Any]] = {
    "least-cost": {"controller.name": "least-cost", "plant.local_control": True},
    "off the grid": {"plant.grid": {"max_import_kw": 0, "max_export_kw": 0}},
    "every device": {
        "profiles": {"stand_in": {"wind_peak_kw": 200}, "co2_kg_kwh": 0.4},
        "plant": {"heat_pump": {"max_kw": 30}, "heat_store": {"capacity_kwh": 500}},
        "plant.battery.self_discharge_pct_day": 0.2,
        "plant.tank": {"second_port": True, "max_sale_kg_day": 20},
        "costs": {"demand_per_kw": 40, "h2_sale_per_kg": 30, "co2_per_kg": 0.1},
    },
}


def _timed(kind: str, scenario: "Scenario", *arguments: Any) -> dict[str, float]:
    def pin() -> None:
        if kind != "sweep" and hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

    with tempfile.TemporaryDirectory() as folder:
        job = Path(folder, "job.pickle")
        job.write_bytes(pickle.dumps((kind, scenario, *arguments)))
        command = [sys.executable, "-m", "experiments.benchmark.child", str(job)]
        began_s = time.perf_counter()
        done = subprocess.run(
            command, capture_output=True, text=True, preexec_fn=pin if os.name == "posix" else None
        )
        wall_s = time.perf_counter() - began_s
        if done.returncode:
            raise CosimError(f"the {kind} job failed: {done.stderr.strip().splitlines()[-1]}")
        return {"wall_s": wall_s, **json.loads(job.with_suffix(".json").read_text())}


def _median(timings: list[dict[str, float]]) -> dict[str, float]:
    return sorted(timings, key=lambda timing: timing["wall_s"])[len(timings) // 2]


@takes_scenario
def benchmark(
    scenario: "Scenario",
    repeats: Annotated[int, Option(min=1, help="Runs of ours, of which the median counts.")] = 5,
    plain: Annotated[
        bool, Option(help="Also time the literal MIQP, rebuilt in SCIP for each window.")
    ] = True,
    pypsa_windows: Annotated[int, Option(min=0, help="Windows for PyPSA to roll over; needs pypsa.")] = 0,
    long_days: Annotated[
        int, Option(min=0, help="Also time this many days, and a tenth, from the data's start.")
    ] = 0,
    sweep_runs: Annotated[
        int, Option(min=0, help="Also sweep this many seeds on one worker and on two.")
    ] = 0,
    variants: Annotated[
        bool, Option(help="Also time least-cost, no grid, and every device at once.")
    ] = False,
    out: Annotated[Path | None, Option(metavar="FILE.csv", help="Save the table.")] = None,
    force: Force = False,
) -> None:
    """Time the closed loop, start-up and result file included."""
    import pandas as pd

    from cosim.files import check_destination
    from experiments.output.spreadsheets import write_csv
    from experiments.output.tables import print_table

    if out:
        check_destination(out, force)
    if scenario.settings.controller.solver == "gurobi":
        raise InputError("Gurobi's free licence forbids publishing benchmarks, so it is not timed")
    if pypsa_windows and not find_spec("pypsa"):
        raise InputError("--pypsa-windows needs PyPSA: pip install pypsa")
    scenario.profiles()  # bad data is reported here, and not by a child
    rows = {"ours": _median([_timed("ours", scenario) for _ in range(repeats)])}
    ratios = {}
    if plain:
        rows["plain way"] = _timed("plain", scenario)
        ratios["The plain way over ours, whole process"] = (
            rows["plain way"]["wall_s"] / rows["ours"]["wall_s"]
        )
    for name, changes in _VARIANTS.items() if variants else ():
        rows[name] = _timed("ours", scenario.with_changes(changes))
        ratios[f"{name.capitalize()} over ours"] = rows[name]["wall_s"] / rows["ours"]["wall_s"]
    if pypsa_windows:
        rows["PyPSA"] = _timed("pypsa", scenario, pypsa_windows)
        per_step_ms = 1000 * rows["ours"]["wall_s"] / rows["ours"]["windows"]
        ratios["A PyPSA window over our whole process per step"] = rows["PyPSA"]["window_ms"] / per_step_ms
    if long_days:
        lengths = (max(1, long_days // 10), long_days)
        short, long = (_timed("ours", scenario.with_changes({"start": None, "days": n})) for n in lengths)
        rows |= {f"ours, {n} days": row for n, row in zip(lengths, (short, long), strict=True)}
        ratios[f"{lengths[1]} days over {lengths[0]}"] = long["wall_s"] / short["wall_s"]
    if sweep_runs:
        # In turns, so that a machine whose speed drifts favours neither.
        turns = [[_timed("sweep", scenario, sweep_runs, n) for n in (1, 2)] for _ in range(_SWEEP_TURNS)]
        one, two = (_median(list(timings)) for timings in zip(*turns, strict=True))
        rows |= {"sweep, 1 worker": one, "sweep, 2 workers": two}
        ratios["Throughput of two workers over one"] = one["wall_s"] / two["wall_s"]
    table = pd.DataFrame(rows).T.rename_axis("job").reset_index()
    print_table(list(table.columns), table.itertuples(index=False))
    for label, ratio in ratios.items():
        print(f"{label}: {ratio:,.2f}")
    if out:
        write_csv(table, out, force)


if __name__ == "__main__":
    launch(benchmark)
