"""The rule by which heaters share the demand. The plant follows it, and the linear model expects it."""

from collections.abc import Mapping

from cosim.model import SystemModel
from cosim.plant import Command, Conditions

Ranges = Mapping[str, tuple[float, float]]  # the least and most power that each device can take now


def heater_powers_kw(
    model: SystemModel, command: Command, now: Conditions, waste_kw: float, ranges: Ranges, may_dump: bool
) -> dict[str, float]:
    """The electric power that the boiler and each added heater ask for, given the stacks' waste heat.

    Together they aim at the demand plus each store's set point. A store without one is drained first.
    Unless `may_dump`, they make no more heat than the demand and the stores can take.
    """
    wanted_kw = usable_kw = now.heat_kw
    for store in model.stores:
        low_kw, high_kw = ranges[store.name]
        wanted_kw += min(max(command.more.get(store.set_point, low_kw), low_kw), high_kw)
        usable_kw += high_kw
    # Each with its set point or None, its rating and its heat per kW.
    heaters = [
        (d.name, command.more.get(d.set_point), ranges[d.name][1], d.heat_per_kw(now.ambient_c))
        for d in model.heaters
    ]
    boiler_kw = None if model.local_control else command.boiler_kw
    heaters.append(("boiler", boiler_kw, model.boiler_max_kw, model.boiler_efficiency))
    powers_kw, made_kw = {}, 0.0
    for name, power_kw, max_kw, gain in sorted(heaters, key=lambda heater: heater[1] is None):
        if power_kw is None:
            power_kw = (wanted_kw - waste_kw - made_kw) / gain
        elif not may_dump:
            power_kw = min(power_kw, (usable_kw - made_kw) / gain)
        powers_kw[name] = min(max(power_kw, 0.0), max_kw)
        made_kw += powers_kw[name] * gain
    return powers_kw
