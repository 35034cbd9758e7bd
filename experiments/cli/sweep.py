"""`cosim sweep`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from experiments.output.shell import print_json
from experiments.output.tables import print_table
from experiments.scenarios.options import Json, Scheduler, Workers

_SHOWN = ("adjusted_cost", "operating_cost", "load_offset_pct")
_MAX_LINES = 40


def sweep(
    file: Annotated[Path, Argument(metavar="SWEEP.toml", help="The lists to combine.")],
    out: Annotated[
        Path, Option(metavar="FOLDER", help="Keep the runs and kpis.csv here, and resume from it.")
    ],
    workers: Workers = None,
    scheduler: Scheduler = None,
    run_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="Stop a run that takes longer, and list it as failed.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Run every combination of scenarios, settings, controllers and seeds.

    A sweep file looks like this. Every part is optional.

    ```toml
    scenarios = ["summer", "my-site.toml"]
    controllers = ["two-stage", "economic"]
    seeds = 5
    [set]
    days = 2
    [vary]
    forecast.error_scale = [0.5, 1, 2]
    ```
    """
    from experiments.output.labels import kpi_titles
    from experiments.sweeps.folder import TABLE
    from experiments.sweeps.grid import sweep_cases
    from experiments.sweeps.runner import failures, raise_failures, run_cases

    table = run_cases(
        sweep_cases(file),
        out=out,
        workers=workers,
        scheduler=scheduler,
        allow_failures=True,
        run_limit_s=run_limit,
    )
    failed, counts = failures(table), table.attrs
    if as_json:
        rows = table.to_dict("records")
        print_json({"folder": out, "table": out / TABLE, **counts, "failed": failed, "rows": rows})
    else:
        labels = [name for name in table.columns[: table.columns.get_loc("status")] if name != "seed"]
        groups = table.groupby([*labels, "currency"], sort=False, dropna=False)
        if len(failed) < len(table) and len(groups) <= _MAX_LINES:
            lines = [
                (*map(str, key[:-1]), len(runs), *runs[list(_SHOWN)].mean(skipna=False), key[-1])
                for key, runs in groups
            ]
            print("Means over the seeds" + (", n/a where any run failed" if failed else ""))
            print_table(
                (*labels, "Seeds", *kpi_titles(*_SHOWN).values(), "Currency"), lines, left=range(len(labels))
            )
        print(
            f"{len(table) - len(failed):,} of {len(table):,} runs complete, {counts['reused']:,} reused. "
            f"The table is {out / TABLE}"
        )
    raise_failures(table)
