"""A whole stack around a fitted curve: its load range, auxiliaries, heat balance and lines."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cosim.errors import InputError, PlantError
from cosim.settings import nested, parse_settings
from plants.claims.lines import Stack, sample
from plants.fitting.logs import Logged, fit_thermal
from plants.fitting.measurements import SAME_TEMPERATURE_K, Measurements
from plants.fitting.voltage import electrolyzer_v, fuel_cell_v
from plants.laws import pem
from plants.parameters.electrolyzer import ElectrolyzerSettings
from plants.parameters.fuel_cell import FuelCellSettings
from plants.presets import PHYSICAL
from plants.regression import minimax
from plants.settings import PlantSettings
from plants.steady import curve_of, fuel_cell_point, settled_c

ATMOSPHERE_BAR = 1.01325
# Near its peak a fuel cell's current races for little power, and an aged one could not follow.
_PEAK_SHARE = 0.9
_LEAST_RATED_KW = 0.1  # a single laboratory cell has no size that a site could follow
_COLD_C = 30.0
_FURTHEST = 2.0  # times the highest measured current


class Size(NamedTuple):
    scale_to_kw: float | None
    min_kw: float | None
    max_kw: float | None


@dataclass
class Sheet:
    """A stack's settings under dotted keys, each with where it comes from."""

    values: dict[str, Any] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def put(self, origin: str, **values: Any) -> None:
        self.values |= {key: _rounded(value) for key, value in values.items()}
        self.origins |= dict.fromkeys(values, origin)

    def rescale(self, factor: float, **values: float) -> None:
        for key, value in values.items():
            self.put(f"{self.origins[key]}; then scaled to {factor:.6g} stacks in parallel", **{key: value})


def _rounded(value: Any) -> Any:
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return float(f"{value:.10g}") if isinstance(value, float) else value


def complete(name: str, sheet: Sheet, data: Measurements, size: Size) -> Stack:
    """Add all else that the fitted `sheet` needs in order to run, and return the checked stack."""
    _temperatures(sheet, data)
    (_fuel_cell if name == "fuel_cell" else _electrolyzer)(sheet, data, size)
    if isinstance(data, Logged):
        _from_logs(sheet, data, size)
    try:
        points = sample(_checked(name, sheet))
    except PlantError as error:
        raise InputError(f"the fit gives no usable stack: {error}") from None
    hydrogen, heat = (minimax(points["power_kw"], points[key]) for key in ("hydrogen_nm3_h", "heat_kw"))
    sheet.put(
        "derived: minimax lines through this stack's curves. The claimed bounds stay the paper's",
        hydrogen_slope_nm3_kwh=hydrogen.slope,
        hydrogen_intercept_nm3_h=hydrogen.intercept,
        heat_slope=heat.slope,
        heat_intercept_kw=heat.intercept,
    )
    stack = _checked(name, sheet)
    area_cm2 = stack.area_cm2 if isinstance(stack, FuelCellSettings) else 1e4 * stack.area_m2
    low, high = points["current_a"][[0, -1]] / area_cm2
    least, most = data.span_a_cm2(stack.temperature_c)
    if low < 0.99 * least or high > 1.01 * most:
        sheet.warnings.append(
            f"The load range extrapolates: it needs {low:.3g} to {high:.3g} A/cm², and the points nearest "
            f"{stack.temperature_c:g} °C cover {least:.3g} to {most:.3g} A/cm²."
        )
    _compare_with_site(sheet, stack, size)
    return stack


def _from_logs(sheet: Sheet, data: Logged, size: Size) -> None:
    """Put what logs show in place of what a curve alone has to assume."""
    s = sheet.values
    fit_thermal(sheet.put, s, data)
    if not size.min_kw:
        least = data.density_a_cm2.min(keepdims=True)
        least_kw = (
            electrolyzer_v(s, least, s["temperature_c"]) * least * 10 * s["area_m2"] * s["cells"]
        ).item()
        if least_kw < s["min_kw"]:
            sheet.put(
                "assumed: the lowest current in the logs, which may not be safe for long", min_kw=least_kw
            )
    if data.reaches_voltage_limit():
        sheet.put(
            "derived: the voltage at which the cold stack was held", max_cell_v=float(data.cell_v.max())
        )
    if s["min_valid_c"] < _COLD_C:
        sheet.put(
            "assumed: the logs produce from cold, so only frost makes it wait", **{"thermal.ready_c": 0.0}
        )
    else:
        ready_c = min(s["min_valid_c"], s["temperature_c"])
        sheet.put("assumed: the coldest production in the logs", **{"thermal.ready_c": ready_c})
    if s["thermal.heater_kw"] < 2 * s["heat_loss_kw"]:
        sheet.put("assumed: twice the heat loss", **{"thermal.heater_kw": 2 * s["heat_loss_kw"]})
    stack = ElectrolyzerSettings.model_validate(nested(s))
    if (hottest_c := settled_c(stack, curve_of(stack), stack.max_kw)) > stack.max_valid_c:
        sheet.put(
            "derived: the measured temperatures, widened to that of full load", max_valid_c=hottest_c + 1
        )


def _checked(name: str, sheet: Sheet) -> Stack:
    # The compressor belongs to the site, which is not known here.
    plant = {name: nested(sheet.values), "compressor": {"max_kw": 1e12}}
    return getattr(parse_settings(PlantSettings, plant, "the fit gives no usable stack"), name)


def _temperatures(sheet: Sheet, data: Measurements) -> None:
    operating_c, levels = sheet.values["temperature_c"], data.levels_c()
    low, high = (data.temperature_c.min(), data.temperature_c.max()) if levels[1:] else levels * 2
    origin = "derived: the measured temperatures"
    if max(low - operating_c, operating_c - high) >= (0.01 if levels[1:] else SAME_TEMPERATURE_K / 2):
        origin += ", widened to the operating one"
        measured = f"{low:g} to {high:g} °C" if levels[1:] else f"{low:g} °C only"
        sheet.warnings.append(f"The temperature extrapolates: {operating_c:g} °C, from points at {measured}.")
    sheet.put(origin, min_valid_c=float(min(low, operating_c)), max_valid_c=float(max(high, operating_c)))


def _fuel_cell(sheet: Sheet, data: Measurements, size: Size) -> None:
    s, paper = sheet.values, FuelCellSettings()
    c = s["temperature_c"]
    least, most = data.span_a_cm2(c)
    density = np.linspace(most / 1000, most, 1000)
    power_kw = fuel_cell_v(s, density, c) * density * s["area_cm2"] * s["cells"] / 1000
    # The paper's auxiliaries, as the same share of gross power at the same share of full load.
    ratio = _PEAK_SHARE * float(power_kw.max()) / fuel_cell_point(paper, paper.max_kw).gross_kw
    factor = _factor(size, ratio * paper.max_kw)
    if size.scale_to_kw:
        # (14) takes the current, not its density: f2 makes up for that at every temperature.
        sheet.rescale(
            factor, area_cm2=s["area_cm2"] * factor, f2_v_k=s["f2_v_k"] - s["f4_v_k"] * np.log(factor)
        )
        if "contact_ohm" in s:
            sheet.rescale(factor, contact_ohm=s["contact_ohm"] / factor)
    ratio *= factor
    rule = f"net power at {100 * _PEAK_SHARE:g} % of the peak of the measured range"
    _load_range(
        sheet, size, paper, ratio * paper.max_kw, rule, factor * float(np.interp(least, density, power_kw))
    )
    sheet.put("derived: the highest measured at the operating temperature", max_density_a_cm2=most)
    sheet.put(
        f"scaled: the paper's stack, times {ratio:.4g}",
        aux_coefficients=[k * ratio ** (1 - power) for power, k in enumerate(paper.aux_coefficients)],
        heat_loss_kw=paper.heat_loss_kw * ratio,
        **{"thermal.heat_capacity_kj_k": max(paper.thermal.heat_capacity_kj_k * ratio, 0.1)},
    )
    air_bar = max(s["oxygen_bar"] / pem.OXYGEN_IN_AIR, ATMOSPHERE_BAR)
    boils = pem.saturation_bar(c) >= air_bar
    share = 0.0 if boils else float(pem.cathode(c, air_bar, paper.air_ratio, paper.air_humidity)[1])
    sheet.put("assumed: the oxygen pressure of the fit holds at every load", cathode="constant")
    sheet.put("assumed: air that holds this much oxygen", air_bar=air_bar)
    sheet.put("assumed: a water balance with the paper's air supply", liquid_water_share=max(share, 0.0))
    sheet.put("assumed: as in the paper", hydrogen_ratio=paper.hydrogen_ratio)
    reach_kw = factor * float(power_kw.max())
    if s["max_kw"] > reach_kw - pem.auxiliary_kw(reach_kw, s["aux_coefficients"]):
        sheet.put("assumed: beyond the data, to reach max_kw", max_density_a_cm2=min(_FURTHEST * most, 10.0))


def _electrolyzer(sheet: Sheet, data: Measurements, size: Size) -> None:
    s, paper = sheet.values, ElectrolyzerSettings()
    c = s["temperature_c"]
    span = np.array(data.span_a_cm2(c))
    with np.errstate(invalid="ignore"):
        least_kw, most_kw = (electrolyzer_v(s, span, c) * span * 10 * s["area_m2"] * s["cells"]).tolist()
    if not most_kw >= least_kw > 0:
        raise InputError(f"the fitted equations are undefined at {c:g} °C. Choose a measured temperature.")
    factor = _factor(size, most_kw)
    if size.scale_to_kw:
        sheet.rescale(factor, area_m2=s["area_m2"] * factor)
    rule = "the power at the highest current measured at the operating temperature"
    _load_range(sheet, size, paper, factor * most_kw, rule, factor * least_kw)
    overload = s["max_kw"] / (factor * most_kw)
    if overload > _FURTHEST:
        raise InputError(
            f"max_kw ({s['max_kw']:g}) is far beyond the {factor * most_kw:.4g} kW that was measured. "
            "For a larger stack use --scale-to-kw."
        )
    origin = (
        "assumed: beyond the data, to reach max_kw" if overload > 1.001 else "derived: the highest measured"
    )
    sheet.put(origin, rated_current_a=float(span[1]) * 1e4 * s["area_m2"] * max(overload, 1.0))
    ratio = factor * most_kw / paper.max_kw
    sheet.put(
        f"scaled: the paper's stack, times {ratio:.4g}",
        **{
            key: getattr(paper, key) * ratio for key in ("heat_loss_kw", "heat_loss_slope_kw_k", "standby_kw")
        },
        **{"thermal.heater_kw": paper.thermal.heater_kw * ratio},
        **{"thermal.heat_capacity_kj_k": max(paper.thermal.heat_capacity_kj_k * ratio, 1.0)},
    )
    sheet.put(
        "assumed: as in the physical preset, since a voltage curve gives neither hydrogen nor heat",
        **{key: PHYSICAL[f"electrolyzer.{key}"] for key in ("a1", "faraday_loss_heats", "thermoneutral")},
    )
    ready_c = min(max(paper.thermal.ready_c, s["min_valid_c"]), c)
    sheet.put("assumed: the default, kept within the measured temperatures", **{"thermal.ready_c": ready_c})


def _factor(size: Size, measured_kw: float) -> float:
    return size.scale_to_kw / measured_kw if size.scale_to_kw else 1.0


def _load_range(sheet: Sheet, size: Size, paper: Stack, most_kw: float, rule: str, least_kw: float) -> None:
    """`least_kw` is where the data starts."""
    sheet.put("given" if size.max_kw else f"assumed: {rule}", max_kw=size.max_kw or most_kw)
    most_kw = sheet.values["max_kw"]
    if most_kw >= _LEAST_RATED_KW:
        sheet.put("derived: max_kw. The compressor and the costs follow it", rated_kw=most_kw)
    turndown_kw = most_kw * paper.min_kw / paper.max_kw
    if size.min_kw:
        sheet.put("given", min_kw=size.min_kw)
    elif turndown_kw < least_kw < 0.9 * most_kw:
        sheet.put("assumed: where the measurements start", min_kw=least_kw)
    else:
        sheet.put("assumed: the same share of max_kw as in the paper", min_kw=turndown_kw)


def _compare_with_site(sheet: Sheet, stack: Stack, size: Size) -> None:
    site, usual_kw = PlantSettings(), type(stack)().max_kw
    if not size.scale_to_kw and not usual_kw / 5 < stack.max_kw < usual_kw * 5:
        sheet.warnings.append(
            f"This is a {stack.max_kw:.3g} kW stack, and the built-in site is sized for {usual_kw:g} kW. "
            f"To run it there, add --scale-to-kw {usual_kw:g}."
        )
    if not isinstance(stack, ElectrolyzerSettings):
        return
    if stack.pressure_bar < 0.99 * 10 * site.compressor.inlet_mpa:
        sheet.warnings.append(
            f"The default compressor takes in gas at {site.compressor.inlet_mpa:g} MPa, more than this stack "
            f"gives. Set plant.compressor.inlet_mpa = {stack.pressure_bar / 10:g} in the scenario."
        )
