"""What follows a size outside the stacks' own tables."""

import math

from cosim.errors import InputError
from cosim.units import KG_PER_NM3
from plants.devices.compressor import delivery_kwh_nm3
from plants.devices.tank import tank_content_nm3
from plants.parameters.electrolyzer import ElectrolyzerSettings
from plants.parameters.site import CompressorSettings, HeatRecoverySettings, TankSettings
from plants.parameters.stack import StackSettings
from plants.sizing.facts import rated_fact
from plants.sizing.scaling import ROUNDING, following
from plants.steady import electrolyzer_point


def sized_tank(s: TankSettings) -> TankSettings:
    if s.capacity_kg is None:
        return s
    volume_m3 = s.volume_m3 * s.capacity_kg / (KG_PER_NM3 * tank_content_nm3(s, 1.0))
    if "volume_m3" in s.model_fields_set and not math.isclose(volume_m3, s.volume_m3, rel_tol=ROUNDING):
        raise InputError(
            f"tank: capacity_kg ({s.capacity_kg:g}) needs {volume_m3:.4g} m³, and volume_m3 is "
            f"{s.volume_m3:g}; give one of them"
        )
    return following(s, volume_m3=volume_m3)


def compressor_need_kw(
    s: CompressorSettings, stack: ElectrolyzerSettings, tank: TankSettings, power_kw: float
) -> float:
    """To put all that the stack delivers at this power into a full tank."""
    delivered_nm3_h = electrolyzer_point(stack, power_kw).hydrogen_nm3_h * (1 - stack.purification_loss)
    return delivered_nm3_h * delivery_kwh_nm3(s, tank.rated_mpa)


def sized_compressor(
    s: CompressorSettings, stack: ElectrolyzerSettings, tank: TankSettings
) -> CompressorSettings:
    """The paper's in proportion, or more if a stack of the user's own needs more."""
    max_kw = stack.size_ratio * CompressorSettings().max_kw
    if stack.enabled and (stack.curve_points or rated_fact(stack)):
        # The paper's has this margin, which lets a line that is too high still schedule full load.
        max_kw = max(max_kw, 1.2 * compressor_need_kw(s, stack, tank, stack.max_kw))
    return following(s, max_kw=max_kw)


def sized_recovery(s: HeatRecoverySettings, *stacks: StackSettings) -> HeatRecoverySettings:
    ratio = max(1.0, *(stack.size_ratio for stack in stacks))
    return following(s, max_kw=ratio * HeatRecoverySettings().max_kw)
