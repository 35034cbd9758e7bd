"""Any controller, given the best lines for its plant instead of those that it asks for."""

from typing import Any

from controllers import ControllerSettings
from cosim.guard import controller_name
from cosim.model import Linearization
from experiments.sweeps.shipping import Parcel, pack_named, pack_object, unpack


class Refitted:
    """In all else it is the controller itself. One that asks for several segments keeps their number."""

    def __init__(self, parcel: Parcel, settings: ControllerSettings) -> None:
        self._recipe = parcel, settings
        self._controller = unpack(parcel, settings)
        self.name = controller_name(self._controller)
        asked = getattr(self._controller, "linearization", Linearization())
        self.linearization = Linearization("fitted", asked.segments)
        self.differs = asked.coefficients != "fitted" and asked.segments == 1

    def __getattr__(self, name: str) -> Any:
        return getattr(self._controller, name)

    def __reduce__(self) -> tuple:
        """It travels as its parcel, since a controller that is named by its file need not pickle."""
        return Refitted, self._recipe


def refitted(settings: ControllerSettings, controller: Any = None) -> Refitted | None:
    """`controller`, or else the one that `settings` name. None if it asks for fitted lines itself."""
    made = Refitted(pack_named(settings) if controller is None else pack_object(controller), settings)
    return made if made.differs else None
