"""The built-in controllers, on one formulation of the paper's constraints."""

from controllers.limits import MinimumTimes, RampLimit
from controllers.registry import make_controller
from controllers.settings import ControllerSettings
from controllers.terms import Optimization

__all__ = ["ControllerSettings", "MinimumTimes", "Optimization", "RampLimit", "make_controller"]
