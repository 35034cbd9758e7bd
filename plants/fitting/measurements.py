"""A measured polarization curve, and what it covers."""

from dataclasses import dataclass

import numpy as np

from cosim.units import Array

# Readings closer than this are one temperature with noise, and say nothing of its effect.
SAME_TEMPERATURE_K = 4.0


@dataclass(frozen=True, eq=False)
class Measurements:
    density_a_cm2: Array
    cell_v: Array
    temperature_c: Array

    def levels_c(self) -> list[float]:
        """The distinct temperatures, rising."""
        levels, rest = [], np.sort(self.temperature_c)
        while len(rest):
            alike = rest < rest[0] + SAME_TEMPERATURE_K
            levels.append(round(float(np.median(rest[alike])), 6))
            rest = rest[~alike]
        return levels

    def temperature_follows_current(self) -> bool:
        """Whether the stack merely warmed with load, so that the two effects cannot be told apart."""
        shapes = np.vander(self.density_a_cm2 / self.density_a_cm2.max(), 4)
        free_k = self.temperature_c - shapes @ np.linalg.lstsq(shapes, self.temperature_c)[0]
        return len(self.levels_c()) > 1 and bool(free_k.std() < SAME_TEMPERATURE_K / 3)

    def span_a_cm2(self, temperature_c: float) -> tuple[float, float]:
        """The current densities measured at about this temperature, or else at the nearest one."""
        distance_k = np.abs(self.temperature_c - temperature_c)
        near = self.density_a_cm2[distance_k < distance_k.min() + SAME_TEMPERATURE_K]
        return float(near.min()), float(near.max())

    def best_covered_c(self) -> float:
        """The warmest temperature whose points span at least half as much as any other's."""
        widths = {level: np.ptp(self.span_a_cm2(level)) for level in self.levels_c()}
        return max(level for level, width in widths.items() if width >= max(widths.values()) / 2)
