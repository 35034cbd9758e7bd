"""The linear model that a controller is given: the published lines, or fits to the plant's own curves."""

from dataclasses import replace

import numpy as np

from cosim.errors import InputError
from cosim.model import (
    BatteryModel,
    Line,
    Linearization,
    Segment,
    StackModel,
    SystemModel,
    TankModel,
    WarmUpModel,
)
from cosim.units import HOUR_S, KG_PER_NM3
from plants.devices.compressor import delivery_kwh_nm3
from plants.devices.store import decay_per_h
from plants.devices.tank import tank_content_nm3
from plants.laws.gas import content_nm3
from plants.parameters.electrolyzer import ElectrolyzerSettings
from plants.parameters.stack import StackSettings
from plants.regression import Polyline, at_knots, minimax, piecewise
from plants.settings import PlantSettings
from plants.steady import steady_curve

_SAMPLES = 201
# Over a wide range, absolute errors let a fuel cell's line promise power for next to no hydrogen.
# A hydrogen fit with this relative error is made again by relative errors.
_MISLEADING = 0.25


def linearize(settings: PlantSettings, linearization: Linearization) -> SystemModel:
    """The model without its outages, sources and sales, which `Community` knows of."""
    if linearization.segments < 1:
        raise InputError(f"segments must be 1 or more, not {linearization.segments}")
    fitted = linearization.coefficients == "fitted" or linearization.segments > 1
    segments = linearization.segments if fitted else 0
    ael, recovery = settings.electrolyzer, settings.heat_recovery
    electrolyzer = _stack(settings, "electrolyzer", ael, recovery.electrolyzer_min_kw, segments)
    loss = electrolyzer.heat_loss_kw
    standby = Line(
        loss.slope / ael.heater_efficiency, loss.intercept / ael.heater_efficiency + ael.standby_kw
    )
    can_go_cold = ael.thermal.enabled and ael.shape != "lines" and not settings.is_linear("electrolyzer")
    return SystemModel(
        electrolyzer=electrolyzer,
        fuel_cell=_stack(settings, "fuel_cell", settings.fuel_cell, recovery.fuel_cell_min_kw, segments),
        battery=_battery(settings),
        tank=_tank(settings, segments),
        electrolyzer_aux_ratio=ael.aux_ratio,
        purification_loss=ael.purification_loss,
        standby_kw=standby if ael.enabled else Line(0.0, 0.0),
        compressor_max_kw=settings.compressor.max_kw,
        boiler_max_kw=settings.boiler.max_kw,
        boiler_efficiency=settings.boiler.efficiency,
        max_import_kw=settings.grid.max_import_kw,
        max_export_kw=settings.grid.max_export_kw,
        electrolyzer_can_go_cold=can_go_cold,
        warm_up=_warm_up(ael) if can_go_cold and ael.enabled else None,
        devices=tuple(device.model for device in settings.added_devices()),
        second_port=settings.tank.second_port,
        local_control=settings.local_control,
    )


def _warm_up(s: ElectrolyzerSettings) -> WarmUpModel:
    capacity_kwh_k, heater_kw = s.thermal.heat_capacity_kj_k / HOUR_S, s.thermal.heater_kw
    return WarmUpModel(
        capacity_kwh_k,
        s.conductance_kw_k,
        heater_kw,
        s.heater_efficiency,
        s.standby_kw,
        s.temperature_c,
        s.thermal.ready_c,
    )


def published_segments(name: str, s: StackSettings, hydrogen_scale: float = 1.0) -> tuple[Segment, ...]:
    """The stack's published lines, or the pieces of the user's `knots`."""
    if s.knots:
        hydrogen_nm3_h = tuple(hydrogen_scale * kg_h / KG_PER_NM3 for kg_h in s.knots.h2_kg_h)
        return _segments(
            Polyline(s.knots.power_kw, hydrogen_nm3_h), Polyline(s.knots.power_kw, s.knots.heat_kw)
        )
    if s.hydrogen_line(s.min_kw) <= 0:
        raise InputError(
            f"plant.{name}: the published hydrogen line is not above zero at min_kw ({s.min_kw:g}). "
            "Give this stack's own line, or set controller.coefficients = fitted"
        )
    hydrogen = Line(hydrogen_scale * s.hydrogen_slope_nm3_kwh, hydrogen_scale * s.hydrogen_intercept_nm3_h)
    return (Segment(s.min_kw, s.max_kw, hydrogen, s.heat_line),)


def _segments(hydrogen: Polyline, heat: Polyline) -> tuple[Segment, ...]:
    return tuple(map(Segment, heat.knots, heat.knots[1:], hydrogen.lines, heat.lines))


def _stack(plant: PlantSettings, name: str, s: StackSettings, least_kw: float, segments: int) -> StackModel:
    """Published if `segments` is 0."""
    model = StackModel(
        (), s.heat_loss_line, plant.heat_recovery.efficiency, least_kw, plant.heat_recovery.max_kw
    )
    if not s.enabled:
        return model
    if not segments or s.shape == "lines":
        return replace(model, segments=published_segments(name, s, s.hydrogen_scale if segments else 1.0))
    power_kw = np.linspace(s.min_kw, s.max_kw, _SAMPLES)
    samples = steady_curve(
        s.model_copy(update={"ageing": s.papers().ageing}) if plant.plain_fits else s, power_kw
    )
    hydrogen, heat = piecewise(power_kw, samples, segments)
    if not plant.plain_fits and np.abs(hydrogen(power_kw) / samples[0] - 1).max() > _MISLEADING:
        knots_kw = np.array(heat.knots)
        if segments == 1:
            values = minimax(power_kw, samples[0])(knots_kw)
        else:
            values = at_knots(power_kw, samples[0], knots_kw, relative=True)
        hydrogen = Polyline(heat.knots, tuple(values.tolist()))
    if s.thermal.enabled:
        model = replace(model, heat_loss_kw=Line(-s.conductance_kw_k, s.conductance_kw_k * s.temperature_c))
    return replace(model, segments=_segments(hydrogen, heat))


def _battery(plant: PlantSettings) -> BatteryModel:
    s = plant.battery
    present = s.enabled and s.capacity_kwh > 0
    sizes = (s.capacity_kwh, s.max_charge_kw, s.max_discharge_kw) if present else (0.0, 0.0, 0.0)
    return BatteryModel(
        *sizes,
        s.charge_efficiency,
        s.discharge_efficiency,
        s.min_soc,
        s.max_soc,
        decay_per_h(s.self_discharge_pct_day),
    )


def _tank(plant: PlantSettings, segments: int) -> TankModel:
    """Published if `segments` is 0."""
    s, compressor = plant.tank, plant.compressor
    kept = 1 - plant.electrolyzer.purification_loss
    rated_kwh_nm3 = kept * delivery_kwh_nm3(compressor, s.rated_mpa)
    if not segments or not (s.gas == "real" or compressor.follows_tank):
        full_nm3 = content_nm3(s.rated_mpa, s.temperature_c, s.volume_m3, s.z)
        return TankModel((0.0, 1.0), (0.0, full_nm3), (rated_kwh_nm3, rated_kwh_nm3), s.min_soh, s.max_soh)
    soh = np.linspace(s.min_soh, s.max_soh, _SAMPLES)
    work = np.full(_SAMPLES, rated_kwh_nm3)
    if compressor.follows_tank:
        work = np.array([kept * delivery_kwh_nm3(compressor, level * s.rated_mpa) for level in soh.tolist()])
    content, fitted_work = piecewise(soh, [tank_content_nm3(s, soh), work], segments)
    work_knots = tuple(max(value, 0.0) for value in _extended(fitted_work))
    if segments == 1 or not compressor.follows_tank:
        # In a straight-line model, work that varied with the level would be a product of two variables.
        work_knots = (float(work.mean()),) * len(work_knots)
    return TankModel((0.0, *content.knots[1:-1], 1.0), _extended(content), work_knots, s.min_soh, s.max_soh)


def _extended(fit: Polyline) -> tuple[float, ...]:
    """The values of a fit over the band, with its end knots moved out to 0 and 1."""
    return (fit.lines[0](0.0), *fit.values[1:-1], fit.lines[-1](1.0))
