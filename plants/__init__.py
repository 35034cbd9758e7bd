"""The nonlinear plant: its devices, its settings and presets, and its steady curves."""

from plants.community import Community
from plants.presets import EFFECTS
from plants.settings import LINEAR_DEVICES, PlantSettings
from plants.steady import StackPoint, electrolyzer_point, fuel_cell_point

__all__ = [
    "EFFECTS",
    "LINEAR_DEVICES",
    "Community",
    "PlantSettings",
    "StackPoint",
    "electrolyzer_point",
    "fuel_cell_point",
]
