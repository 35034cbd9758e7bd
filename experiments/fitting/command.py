"""`cosim fit` and `cosim replay`."""

import math
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from experiments.output.shell import print_json
from experiments.output.tables import print_table
from experiments.scenarios.options import Force, Json

if TYPE_CHECKING:
    from collections.abc import Sequence

    from experiments.fitting.replayed import Replay
    from experiments.fitting.stack_fit import StackFit

_MEASURED, _SIZE, _FILE = "The measured stack", "The stack to write", "Reading the table"
_FUEL_CELL, _ELECTROLYZER = "Fuel cell only", "Electrolyzer only"


def _option(panel: str, metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel=panel)


_Column = Annotated[str | None, _option(_FILE, "HEADER", "If several could be it.")]
_Temperatures = Annotated[str | None, _option(_FILE, "HEADER", "In a log, A,B takes the mean of two.")]
_CurrentUnit = Annotated[str | None, _option(_FILE, "UNIT", "Such as A or mA/cm2. Default: the header's.")]
_VoltageUnit = Annotated[str | None, _option(_FILE, "UNIT", "V or mV; V/cell or mV/cell for one cell.")]
_TemperatureUnit = Annotated[str | None, _option(_FILE, "UNIT", "C, K or F.")]
_TimeUnit = Annotated[str | None, _option(_FILE, "UNIT", "s, min or h, where a log's time is a number.")]
_DateOrder = Annotated[str | None, _option(_FILE, "ORDER", "dmy or mdy, where a log's dates are unclear.")]
_Ambient = Annotated[
    float | None, _option(_MEASURED, "X", "Default: a log's first temperature if cold, else 20.")
]
_Decimal = Annotated[str | None, _option(_FILE, "MARK", "The decimal mark, where it is unclear.")]
_Encoding = Annotated[str | None, _option(_FILE, "NAME", "Such as cp1252 or gbk.")]
_Sheet = Annotated[str | None, _option(_FILE, "NAME", "The workbook's sheet.")]


def fit(
    stack: Annotated[str, Argument(help="fuel-cell or electrolyzer.")],
    data: Annotated[
        list[Path],
        Argument(help="A curve, or an electrolyzer's logs, with units in the headers, as I_A or Temp (°C)."),
    ],
    out: Annotated[
        Path | None, Option(metavar="FILE.toml", help="Write the parameter file, a plot and the residuals.")
    ] = None,
    force: Force = False,
    as_json: Json = False,
    cells: Annotated[int | None, _option(_MEASURED, "N", "Cells in series.")] = None,
    area_cm2: Annotated[float | None, _option(_MEASURED, "X", "Active area of a cell.")] = None,
    temperature_c: Annotated[
        float | None, _option(_MEASURED, "X", "Operating temperature; also that of points that give none.")
    ] = None,
    hydrogen_bar: Annotated[float | None, _option(_FUEL_CELL, "X", "Absolute. Default: 1 atm.")] = None,
    oxygen_bar: Annotated[float | None, _option(_FUEL_CELL, "X", "Partial. Default: air at 1 atm.")] = None,
    resistance: Annotated[str | None, _option(_FUEL_CELL, "NAME", "constant (default) or mann.")] = None,
    membrane_um: Annotated[float | None, _option(_FUEL_CELL, "X", "Membrane thickness, for mann.")] = None,
    concentration: Annotated[
        str | None, _option(_FUEL_CELL, "NAME", "exponential (default) or logarithmic.")
    ] = None,
    limiting_density_a_cm2: Annotated[
        float | None, _option(_FUEL_CELL, "X", "Jmax, for logarithmic. Default: fitted.")
    ] = None,
    pressure_bar: Annotated[float | None, _option(_ELECTROLYZER, "X", "Absolute. Default: 16.")] = None,
    koh_mol_kg: Annotated[float | None, _option(_ELECTROLYZER, "X", "Default: 30 wt% KOH.")] = None,
    scale_to_kw: Annotated[
        float | None, _option(_SIZE, "KW", "Put stacks in parallel to reach this full load.")
    ] = None,
    min_kw: Annotated[float | None, _option(_SIZE, "KW", "Minimum load, after scaling.")] = None,
    max_kw: Annotated[float | None, _option(_SIZE, "KW", "Maximum load, after scaling.")] = None,
    current_column: _Column = None,
    voltage_column: _Column = None,
    temperature_column: _Temperatures = None,
    time_column: _Column = None,
    current_unit: _CurrentUnit = None,
    voltage_unit: _VoltageUnit = None,
    temperature_unit: _TemperatureUnit = None,
    time_unit: _TimeUnit = None,
    date_order: _DateOrder = None,
    ambient_c: _Ambient = None,
    decimal: _Decimal = None,
    encoding: _Encoding = None,
    sheet: _Sheet = None,
    as_curve: Annotated[
        bool | None, Option("--as-curve", help="Fit a log's rows as a curve.", rich_help_panel=_FILE)
    ] = None,
) -> None:
    """Fit a stack to your measured curve or logs, for use in validate and run."""
    arguments, own = dict(locals()), ("stack", "data", "out", "force", "as_json")
    from experiments.fitting.stack_fit import destinations, fit_stack

    if out:
        destinations(out, data, force)
    found = fit_stack(stack, data, **{k: v for k, v in arguments.items() if k not in own and v is not None})
    files = found.save(out, force=force) if out else []
    if as_json:
        about = {"stack": found.stack, "columns": found.columns, **found.statistics}
        tables = {name: getattr(found, name).to_dict("records") for name in ("parameters", "residuals")}
        rest = {
            name: getattr(found, name) for name in ("unidentified", "values", "origins", "warnings", "notes")
        }
        logs = {"logs": [each.to_dict() for each in found.replays]} if found.replays else {}
        print_json({**about, **tables, **rest, **logs, "files": files})
        return
    _print(found)
    if out:
        print(f"\nWrote {', '.join(map(str, files))}")
        print(f"Use it with: cosim validate --set plant.{found.stack}.parameters={out}  (or cosim run)")
    else:
        print("\nAdd --out stack.toml to write the parameter file, a plot and the residuals.")


def replay(
    stack: Annotated[str, Argument(help="electrolyzer.")],
    log: Annotated[Path, Argument(help="A table of time, current, voltage and temperature.")],
    parameters: Annotated[
        str, Option(metavar="NAME_OR_FILE", help="alkaline-125kw, physical, paper, or a file from cosim fit.")
    ] = "physical",
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the comparison as PNG, PDF or SVG.")
    ] = None,
    force: Force = False,
    as_json: Json = False,
    cells: Annotated[int | None, _option(_MEASURED, "N", "Default: that of the parameters.")] = None,
    area_cm2: Annotated[float | None, _option(_MEASURED, "X", "Default: that of the parameters.")] = None,
    current_column: _Column = None,
    voltage_column: _Column = None,
    temperature_column: _Temperatures = None,
    time_column: _Column = None,
    current_unit: _CurrentUnit = None,
    voltage_unit: _VoltageUnit = None,
    temperature_unit: _TemperatureUnit = None,
    time_unit: _TimeUnit = None,
    date_order: _DateOrder = None,
    ambient_c: _Ambient = None,
    decimal: _Decimal = None,
    encoding: _Encoding = None,
    sheet: _Sheet = None,
) -> None:
    """Drive the plant's model with a log's current, and compare voltage and temperature."""
    arguments, own = dict(locals()), ("stack", "log", "parameters", "out", "force", "as_json")
    from experiments.fitting.replay import replay_log, save_picture

    found = replay_log(
        stack, log, parameters, **{k: v for k, v in arguments.items() if k not in own and v is not None}
    )
    if out:
        save_picture(found, out, force)
    if as_json:
        print_json(found.to_dict() | {"parameters": parameters, "picture": out})
        return
    print(f"{log} against {parameters}", *(f"  {k}: {v}" for k, v in found.columns.items()), sep="\n")
    _print_replays([found])
    print(*(f"Note: {note}" for note in found.notes), sep="\n")
    print(f"Wrote {out}" if out else "Add --out replay.png for a picture.")


def _print_replays(replays: "Sequence[Replay]") -> None:
    rows = [
        [
            r.source.name,
            *(f"{v:.1f}" for v in (r.voltage_rmse_mv, r.temperature_rmse_k, r.whole_temperature_rmse_k)),
        ]
        for r in replays
    ]
    print_table(["RMS error", "Cell, running (mV)", "Running (K)", "Whole log (K)"], rows, left=(0,))


def _print(found: "StackFit") -> None:
    s, stack = found.statistics, found.settings
    print(f"{', '.join(map(str, found.sources))}: {s['points']} points")
    for quantity, reading in found.columns.items():
        print(f"  {quantity}: {reading}")
    print(f"Residuals of a cell: {s['rmse_cell_mv']:.3g} mV RMS, {s['max_residual_cell_mv']:.3g} mV at most")
    if math.isfinite(s["sse_stack_v2"]):
        print(f"Summed squares of the stack: {s['sse_stack_v2']:.6g} V²")
    rows = [
        [
            p["name"],
            f"{p['value']:.5g}",
            "" if math.isnan(p["ci95"]) else f"{p['ci95']:.2g}",
            p["status"],
            p["note"],
        ]
        for p in found.parameters.to_dict("records")
    ]
    print_table(["Parameter", "Value", "± 95 %", "Status", ""], rows, left=(0, 3, 4))
    if found.replays:
        print("Driven by the current alone, on the logs that were fitted:")
        _print_replays(found.replays)
    paragraphs = [
        f"The data cannot identify {', '.join(found.unidentified)}. Do not quote them as measured."
        if found.unidentified
        else "The data identifies every parameter.",
        f"The stack runs from {stack.min_kw:.4g} to {stack.max_kw:.4g} kW"
        f"{' and is cooled from' if found.replays else ' at'} {stack.temperature_c:.4g} °C. "
        f"Only {found.measured} measured; the parameter file marks all that is assumed or scaled.",
        *(f"Note: {note}" for note in found.notes),
        *(f"Warning: {warning}" for warning in found.warnings),
    ]
    for paragraph in paragraphs:
        print(textwrap.fill(paragraph, 100, subsequent_indent="  ", break_on_hyphens=False))
