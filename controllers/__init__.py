"""The built-in controllers, on one formulation of the paper's constraints."""

from controllers.registry import make_controller
from controllers.settings import ControllerSettings

__all__ = ["ControllerSettings", "make_controller"]
