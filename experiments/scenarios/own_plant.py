"""`plant.model`: our plant, or a whole plant of the user's."""

import inspect
from functools import partial
from typing import Any

from cosim.errors import InputError
from cosim.plant import Plant
from cosim.plugins import Plugin, instance
from plants import Community, PlantSettings

_METHODS = (
    "start(linearization, start_s, timezone, seed)",
    "settle(command, conditions, time_s, span_s)",
    "state()",
    "measure(time_s, last)",
)


def make_plant(settings: PlantSettings) -> Plant:
    """The plant that `settings.model` names. A class or function that takes `settings` is given the table."""
    if not (plugin := Plugin(settings.model)).is_code:
        return Community(settings)
    found = plugin.resolve("plant")
    makes = isinstance(found, type) or inspect.isfunction(found)
    if makes and "settings" in inspect.signature(found).parameters:
        found = partial(found, settings=settings.model_copy(update={"model": "nonlinear"}))
    elif changed := _changed(settings):
        raise InputError(
            f"plant.{changed[0]} would have no effect on the plant {plugin}. Leave it out, or give a class "
            "whose constructor has a parameter `settings`."
        )
    return instance(found, f"plant {plugin}", *_METHODS)


def _changed(settings: PlantSettings) -> list[str]:
    usual = PlantSettings()
    return [name for name, value in settings if name != "model" and value != getattr(usual, name)]


def plant_record(settings: PlantSettings, plant: Plant) -> dict[str, Any]:
    """What a result says of its plant. Of a user's plant, only the settings that it holds itself."""
    own = getattr(plant, "settings", None)
    known = own.model_dump(mode="json") if isinstance(own, PlantSettings) else {}
    return {**known, "model": str(settings.model)}


def refuse_own_plant(settings: PlantSettings, work: str) -> None:
    """For work that reads the plant's equations, which a user's plant does not show."""
    if Plugin(settings.model).is_code:
        raise InputError(
            f"plant.model = {settings.model}: {work} needs the equations of the built-in plant. "
            "To change only a stack, give it your own curve."
        )
