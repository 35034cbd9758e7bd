"""Any controller, given the best lines for its plant instead of those that it asks for."""

from functools import cached_property
from typing import Any

from controllers import ControllerSettings, make_controller
from cosim.guard import controller_name
from cosim.model import Linearization


class Refitted:
    """In all else it is `controller`, or without one that which `settings` name."""

    linearization = Linearization("fitted")

    def __init__(self, settings: ControllerSettings, controller: Any, name: str) -> None:
        self._settings, self._given, self.name = settings, controller, name

    @cached_property
    def _controller(self) -> Any:
        """Made where it runs, since one that is named by its file need not pickle."""
        return make_controller(**self._settings.model_dump()) if self._given is None else self._given

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._controller, name)

    def __reduce__(self) -> tuple:
        return Refitted, (self._settings, self._given, self.name)


def refitted(settings: ControllerSettings, controller: Any = None) -> Refitted | None:
    """None for a controller that asks for fitted lines itself, as one with several segments does."""
    made = make_controller(**settings.model_dump()) if controller is None else controller
    asked = getattr(made, "linearization", Linearization())
    if asked.coefficients == "fitted" or asked.segments > 1:
        return None
    return Refitted(settings, controller, controller_name(made))
