"""Fit a stack's voltage equations to a measured curve, and make a stack that a scenario loads."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.data import read_table
from cosim.errors import InputError, suggest
from cosim.files import check_destination, replacing
from cosim.settings import Settings, parse_settings
from cosim.units import Array
from experiments.fitting.columns import QUANTITIES, Column, find_columns
from experiments.fitting.data import measurements
from experiments.fitting.file import parameter_file
from experiments.fitting.fitted import Fitted
from experiments.fitting.logs import are_logs, describe, read_log
from experiments.fitting.options import ElectrolyzerOptions, FuelCellOptions
from experiments.fitting.replayed import replayed
from experiments.output.spreadsheets import write_csv
from plants.fitting.logs import THERMAL_FIT, Logged
from plants.fitting.measurements import Measurements
from plants.fitting.search import Parameter, solve
from plants.fitting.sizing import ATMOSPHERE_BAR, Sheet, Size, complete
from plants.fitting.voltage import electrolyzer_problem, fuel_cell_problem
from plants.laws.alkaline import vapour_pressure_bar
from plants.laws.pem import OXYGEN_IN_AIR
from plants.parameters.electrolyzer import ElectrolyzerSettings
from plants.parameters.fuel_cell import FuelCellSettings

__all__ = ["StackFit", "fit_stack"]

_POOR_MV, _POOR_K = 20.0, 6.0
_Options = FuelCellOptions | ElectrolyzerOptions


class StackFit(Fitted):
    """The result of `fit_stack`: a stack, how well it fits, and where each of its values comes from.

    `statistics` holds the errors of the fit, such as `rmse_cell_mv`. `parameters` has a row for each
    parameter, and `residuals` one for each measured point.
    """

    def __repr__(self) -> str:
        return f"<StackFit {self.stack}: {self.statistics['rmse_cell_mv']:.3g} mV RMS a cell>"

    @property
    def unidentified(self) -> list[str]:
        """The parameters whose values the data does not settle."""
        return list(self.parameters["name"][self.parameters["status"] != "fitted"])

    def save(self, path: str | Path, *, force: bool = False) -> list[Path]:
        """Write NAME.toml, and beside it NAME-fit.png and NAME-residuals.csv. Returns the three."""
        from experiments.fitting.figures import fit_figure, replay_figure
        from experiments.output.style import save_figure

        files = toml, picture, table = destinations(Path(path), self.sources, force)
        drawn = replay_figure(self.replays) if self.replays else fit_figure(self)
        save_figure(drawn, picture, force=force, dpi=200)
        write_csv(self.residuals, table, force, float_format="%.8g")
        with replacing(toml, force) as draft:
            draft.write_text(parameter_file(self), encoding="utf-8")
        return list(files)


def destinations(path: Path, sources: Sequence[Path], force: bool) -> tuple[Path, Path, Path]:
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path}: a parameter file's name ends in .toml")
    files = path, path.with_name(f"{path.stem}-fit.png"), path.with_name(f"{path.stem}-residuals.csv")
    for file in files:
        if file.resolve() in [source.resolve() for source in sources]:
            raise InputError(f"{file}: this would replace the measurements. Choose another name.")
        check_destination(file, force)
    return files


def fit_stack(stack: str, data: str | Path | Sequence[str | Path], **options: Any) -> StackFit:
    """Fit `fuel-cell` or `electrolyzer` to the curve in a table, or an electrolyzer to one or more logs.

    `stack` is one of those two names, and `data` is a file or a list of logs. `options` are those of
    `cosim fit`, as `area_cm2=64`. Returns a `StackFit`.
    """
    kinds: dict[str, type[_Options]] = {"fuel_cell": FuelCellOptions, "electrolyzer": ElectrolyzerOptions}
    name = stack.replace("-", "_")
    if name not in kinds:
        raise InputError(f"unknown stack '{stack}'. {suggest(stack, ['fuel-cell', 'electrolyzer'])}")
    given = checked_options(kinds[name], options)
    if not (files := [Path(data)] if isinstance(data, str | Path) else list(map(Path, data))):
        raise InputError("give a file of measurements")
    if isinstance(given, ElectrolyzerOptions) and not given.as_curve and are_logs(files, given):
        return _fit_logs(files, given)
    if files[1:]:
        raise InputError("a curve is one table. Only an electrolyzer's logs can be several files.")
    data, faults = files[0], dict[str, InputError]()
    table = read_table(data, decimal=given.decimal, encoding=given.encoding, sheet=given.sheet, faults=faults)
    chosen, units = ({q: getattr(given, f"{q}_{what}") for q in QUANTITIES} for what in ("column", "unit"))
    try:
        columns = find_columns(table, chosen, units)
        if not (spoilt := [faults[column.header] for column in columns.values() if column.header in faults]):
            return _fit_curve(name, data, table, columns, given)
    except InputError as error:
        raise InputError(f"{data}: {error}") from None
    raise spoilt[0]


def checked_options(kind: type[Settings], options: Mapping[str, Any]) -> Any:
    """Errors name an option as the command line does."""
    flags = {
        key: "--" + key.replace("_", "-")
        for key in FuelCellOptions.model_fields | ElectrolyzerOptions.model_fields
    }
    if foreign := [key for key in options if key in flags and key not in kind.model_fields]:
        raise InputError(f"{flags[foreign[0]]} is not an option for this stack")
    try:
        return parse_settings(kind, options, "bad option")
    except InputError as error:
        raise InputError(
            re.sub(r"(\w+) = ", lambda key: f"{flags.get(key[1], key[1])} ", str(error))
        ) from None


def _fit_curve(
    name: str, source: Path, table: Mapping[str, Array], columns: dict[str, Column], given: _Options
) -> StackFit:
    data, rows = measurements(name, columns, given.cells, given.area_cm2, given.temperature_c)
    sheet = Sheet()
    if data.temperature_follows_current():
        data = _as_one_curve(sheet, data, given.temperature_c)
    notes = []
    if unused := [header for header in table if header not in {c.header for c in columns.values()}]:
        notes.append(f"Columns not used: {', '.join(unused)}.")
    if idle := len(columns["current"].values) - len(rows):
        notes.append(f"{idle} point(s) at zero current are left out: the equations describe a loaded cell.")
    readings = {quantity: describe(quantity, column) for quantity, column in columns.items()}
    return _fit(name, source, readings, sheet, data, rows, given, notes)


def _fit_logs(files: list[Path], given: ElectrolyzerOptions) -> StackFit:
    if given.temperature_c is not None:
        raise InputError("--temperature-c is not an option for logs, which show the temperature")
    read = [read_log(file, given) for file in files]
    data = Logged.of([each.log for each in read])
    notes = [note for each in read for note in each.notes]
    notes.append("Each point is the mean of the steady rows at one current and temperature.")
    rows = np.arange(len(data.cell_v)) + 1
    found = _fit("electrolyzer", files[0], read[0].columns, Sheet(), data, rows, given, notes)
    assert isinstance(found.settings, ElectrolyzerSettings)
    replays = tuple(replayed(found.settings, each) for each in read)
    worst_k, warnings = max(each.temperature_rmse_k for each in replays), found.warnings
    if worst_k > _POOR_K:
        warnings += (f"One thermal mass describes these logs poorly: {worst_k:.3g} K RMS in the worst.",)
    note = "after scaling" if given.scale_to_kw else ""
    thermal = [
        Parameter(key, found.values[key], np.nan, "at limit" if "limit" in origin else "fitted", note)
        for key, origin in found.origins.items()
        if origin.startswith(THERMAL_FIT)
    ]
    parameters = pd.concat([found.parameters, pd.DataFrame(thermal)], ignore_index=True)
    return replace(found, parameters=parameters, warnings=warnings, replays=replays)


def _fit(
    name: str,
    source: Path,
    readings: dict[str, str],
    sheet: Sheet,
    data: Measurements,
    rows: NDArray[np.intp],
    given: _Options,
    remarks: list[str],
) -> StackFit:
    _conditions(sheet, given, data)
    notes = [
        f"{key} = {sheet.values[key]:.6g} is {origin}."
        for key, origin in sheet.origins.items()
        if origin.startswith("assumed") and key != "water_activity"
        if not (key == "temperature_c" and isinstance(data, Logged))
    ] + remarks
    problem = (fuel_cell_problem if name == "fuel_cell" else electrolyzer_problem)(data, dict(sheet.values))
    distinct = len(set(zip(data.density_a_cm2, data.temperature_c.round(), strict=True)))
    solution = solve(problem, data.cell_v, distinct)
    for p in solution.parameters:
        origin = p.status if p.status in ("fitted", "held") else f"fitted, but {p.status}"
        sheet.put(origin if p.status == "fitted" else f"{origin}: {p.note}", **{p.name: p.value})
    if solution.constrained:
        notes.append("The fit rests on a limit that keeps r, s and t positive, so the intervals are rough.")
    residuals = pd.DataFrame(
        {
            "row": rows,
            "density_a_cm2": data.density_a_cm2,
            "temperature_c": data.temperature_c,
            "measured_cell_v": data.cell_v,
            "fitted_cell_v": solution.cell_v,
            "residual_cell_mv": 1000 * (solution.cell_v - data.cell_v),
        }
    )
    statistics = _statistics(residuals["residual_cell_mv"].to_numpy(), data.cell_v, given.cells)
    _judge(sheet, residuals, statistics)
    settings = complete(name, sheet, data, Size(given.scale_to_kw, given.min_kw, given.max_kw))
    return StackFit(
        name,
        source,
        readings,
        statistics,
        pd.DataFrame(solution.parameters, columns=list(Parameter._fields)),
        residuals,
        settings,
        sheet.values,
        sheet.origins,
        tuple(sheet.warnings),
        tuple(notes),
    )


def _as_one_curve(sheet: Sheet, data: Measurements, operating_c: float | None) -> Measurements:
    low, high = data.temperature_c.min(), data.temperature_c.max()
    if operating_c is None or not low <= operating_c <= high:
        loaded = data.density_a_cm2 >= np.median(data.density_a_cm2)
        operating_c = round(float(data.temperature_c[loaded].mean()), 1)
    sheet.warnings.append(
        f"The temperature, {low:.4g} to {high:.4g} °C, does not vary independently of the current. The "
        f"points are fitted as one curve at {operating_c:g} °C, whose parameters include the warming."
    )
    return replace(data, temperature_c=np.full(len(data.cell_v), operating_c))


def _conditions(sheet: Sheet, given: _Options, data: Measurements) -> None:
    """What the fit takes as known."""

    def put(key: str, value: Any, default: Any, why: str = "the paper's") -> None:
        sheet.put(
            f"assumed: {why}" if value is None else "given", **{key: default if value is None else value}
        )

    paper = FuelCellSettings() if isinstance(given, FuelCellOptions) else ElectrolyzerSettings()
    put("cells", given.cells, paper.cells)
    put("temperature_c", given.temperature_c, data.best_covered_c(), "the warmest with well-spread points")
    if isinstance(given, FuelCellOptions):
        put("area_cm2", given.area_cm2, FuelCellSettings().area_cm2)
        put("hydrogen_bar", given.hydrogen_bar, ATMOSPHERE_BAR, "one atmosphere")
        put("oxygen_bar", given.oxygen_bar, OXYGEN_IN_AIR * ATMOSPHERE_BAR, "air at one atmosphere")
        put("water_activity", None, 1.0, "liquid water")
        chosen = {"resistance", "membrane_um", "concentration", "limiting_density_a_cm2"}
        sheet.put("given", **given.model_dump(include=chosen, exclude_none=True))
        top = data.density_a_cm2.max()
        if given.limiting_density_a_cm2 and given.limiting_density_a_cm2 <= top:
            raise InputError(f"--limiting-density-a-cm2 must be above the highest measured, {top:.4g} A/cm²")
        return
    usual = ElectrolyzerSettings()
    put("area_m2", given.area_cm2 and given.area_cm2 / 1e4, usual.area_m2)
    put("pressure_bar", given.pressure_bar, usual.pressure_bar)
    put("koh_mol_kg", given.koh_mol_kg, usual.koh_mol_kg, "30 wt% KOH")
    hottest_c = max(data.temperature_c.max(), sheet.values["temperature_c"])
    if vapour_pressure_bar(hottest_c, sheet.values["koh_mol_kg"]) >= sheet.values["pressure_bar"]:
        raise InputError(
            f"the electrolyte boils at {hottest_c:g} °C. Check --pressure-bar, which is absolute."
        )


def _statistics(residuals_mv: Array, cell_v: Array, cells: int | None) -> dict[str, float]:
    squares_v2 = float(np.sum((residuals_mv / 1000) ** 2))
    spread_v2 = float(np.sum((cell_v - cell_v.mean()) ** 2))
    return {
        "points": len(cell_v),
        "rmse_cell_mv": float(np.sqrt(np.mean(residuals_mv**2))),
        "max_residual_cell_mv": float(np.abs(residuals_mv).max()),
        "sse_cell_v2": squares_v2,
        "sse_stack_v2": squares_v2 * cells**2 if cells else np.nan,
        "r_squared": 1 - squares_v2 / spread_v2 if spread_v2 > 1e-20 else np.nan,
    }


def _judge(sheet: Sheet, residuals: pd.DataFrame, statistics: Mapping[str, float]) -> None:
    if not statistics["r_squared"] > 0.5:
        raise InputError(
            "the equations do not describe these points. A fuel cell's voltage falls with current and an "
            "electrolyzer's rises; check the columns, and look for stray points."
        )
    if statistics["rmse_cell_mv"] > _POOR_MV or statistics["r_squared"] < 0.95:
        worst = residuals["residual_cell_mv"].abs().idxmax()
        sheet.warnings.append(
            f"The fit is poor: {statistics['rmse_cell_mv']:.3g} mV RMS a cell. The worst point is data row "
            f"{residuals['row'][worst]}, off by {statistics['max_residual_cell_mv']:.3g} mV."
        )
