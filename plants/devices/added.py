"""What a device beside the paper's fixed core consists of: a settings table, a description and flows."""

from typing import Protocol

from cosim.model import DeviceModel
from cosim.plant import Conditions
from cosim.settings import Settings


class Added(Protocol):
    """A source, a heater or a heat store. One with a level is a `Store` too."""

    model: DeviceModel

    def range_kw(self, now: Conditions, span_s: float) -> tuple[float, float]:
        """The least and most power that it can take, or give if it is a source."""

    def run(self, power_kw: float, now: Conditions) -> dict[str, float]:
        """Hold this power from now on, and return its signals, always the same names."""


class AddedSettings(Settings):
    """Any table of this kind in `PlantSettings` puts its device on the site."""

    def build(self) -> Added | None:
        """The device in its initial state, or None if its size is zero."""
        raise NotImplementedError
