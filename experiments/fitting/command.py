"""`cosim fit`."""

import math
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from experiments.output.shell import print_json
from experiments.output.tables import print_table
from experiments.scenarios.options import Force, Json

if TYPE_CHECKING:
    from experiments.fitting.stack_fit import StackFit

_MEASURED, _SIZE, _FILE = "The measured stack", "The stack to write", "Reading the table"
_FUEL_CELL, _ELECTROLYZER = "Fuel cell only", "Electrolyzer only"


def _option(panel: str, metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel=panel)


def fit(
    stack: Annotated[str, Argument(help="fuel-cell or electrolyzer.")],
    data: Annotated[Path, Argument(help="A table with units in its headers, as I_A, V_V or Temp (°C).")],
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
    current_column: Annotated[str | None, _option(_FILE, "HEADER", "If several could be it.")] = None,
    voltage_column: Annotated[str | None, _option(_FILE, "HEADER", "If several could be it.")] = None,
    temperature_column: Annotated[str | None, _option(_FILE, "HEADER", "If several could be it.")] = None,
    current_unit: Annotated[
        str | None, _option(_FILE, "UNIT", "Such as A or mA/cm2. Default: the header's.")
    ] = None,
    voltage_unit: Annotated[
        str | None, _option(_FILE, "UNIT", "V or mV; V/cell or mV/cell for one cell.")
    ] = None,
    temperature_unit: Annotated[str | None, _option(_FILE, "UNIT", "C, K or F.")] = None,
    decimal: Annotated[str | None, _option(_FILE, "MARK", "The decimal mark, where it is unclear.")] = None,
    encoding: Annotated[str | None, _option(_FILE, "NAME", "Such as cp1252 or gbk.")] = None,
    sheet: Annotated[str | None, _option(_FILE, "NAME", "The workbook's sheet.")] = None,
) -> None:
    """Fit a stack's voltage equations to your measured curve, for use in validate and run."""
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
        print_json({**about, **tables, **rest, "files": files})
        return
    _print(found)
    if out:
        print(f"\nWrote {', '.join(map(str, files))}")
        print(f"Use it with: cosim validate --set plant.{found.stack}.parameters={out}  (or cosim run)")
    else:
        print("\nAdd --out stack.toml to write the parameter file, a plot and the residuals.")


def _print(found: "StackFit") -> None:
    s, stack = found.statistics, found.settings
    print(f"{found.source}: {s['points']} points")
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
    paragraphs = [
        f"The data cannot identify {', '.join(found.unidentified)}. Do not quote them as measured."
        if found.unidentified
        else "The data identifies every parameter.",
        f"The stack runs from {stack.min_kw:.4g} to {stack.max_kw:.4g} kW at {stack.temperature_c:g} °C. "
        "Only its voltage is measured; the parameter file marks all that is assumed or scaled.",
        *(f"Note: {note}" for note in found.notes),
        *(f"Warning: {warning}" for warning in found.warnings),
    ]
    for paragraph in paragraphs:
        print(textwrap.fill(paragraph, 100, subsequent_indent="  ", break_on_hyphens=False))
