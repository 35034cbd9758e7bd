"""A few corners that enclose every operating point of a stack."""

from dataclasses import dataclass, replace

import numpy as np

from cosim.model import Line, StackModel
from cosim.units import HOUR_S, Array
from plants.parameters.stack import StackSettings
from plants.steady import corners_kw, curve_of, settled, steady_curve

_SAMPLES, _TEMPERATURES, _AGES = 101, 5, 3
_MOST_CORNERS, _CLOSE = 5, 1e-3
_TIED = 0.9  # of the heat that ageing adds; the rest still rises with age, so no age between samples has more


@dataclass(frozen=True)
class Envelope:
    """Any mix of the corners is allowed. Hydrogen may be up to `spread_nm3_h` less favourable than theirs."""

    power_kw: Array
    hydrogen_nm3_h: Array
    heat_kw: Array  # generated; no operating point has more, but for `heat_kwh_nm3`
    spread_nm3_h: float
    loss_kw: Line  # over ambient °C
    operating_c: float
    stored_kwh: float = 0.0  # the most heat that it holds above `operating_c`, to give later
    heat_kwh_nm3: float = 0.0  # further heat for each Nm³ by which hydrogen is less favourable


@dataclass(frozen=True)
class Curves:
    """A stack's curve as a run begins, and all others that it can reach: rows of power, hydrogen and heat."""

    usual: Array
    warm: tuple[Array, ...]  # from the operating temperature up, where alone heat is recovered
    cool: tuple[Array, ...]
    exact: bool  # they are straight between their samples
    loss_kw: Line
    operating_c: float
    stored_kwh: float = 0.0
    ages: bool = False  # then `warm` begins with the steady curve at each age

    def up_to(self, most_nm3_h: float) -> "Curves":
        """Without the powers at which even the poorest of the curves makes more hydrogen than this."""
        least = np.min([curve[1] for curve in (*self.warm, *self.cool)], axis=0)
        end = max(int(np.flatnonzero(least <= most_nm3_h).max(initial=0)) + 2, 2)
        warm, cool = (tuple(curve[:, :end] for curve in group) for group in (self.warm, self.cool))
        return replace(self, usual=self.usual[:, :end], warm=warm, cool=cool)

    def inside(self) -> Envelope:
        """Corners on the usual curve, to plan with."""
        power, hydrogen, heat = self.usual
        corners = [0, len(power) - 1]
        while len(corners) < _MOST_CORNERS:
            error = sum(
                np.abs(y - np.interp(power, power[corners], y[corners])) / (np.abs(y).max() or 1.0)
                for y in (hydrogen, heat)
            )
            if np.max(error) < _CLOSE:
                break
            corners = sorted([*corners, int(np.argmax(error))])
        return Envelope(power[corners], hydrogen[corners], heat[corners], 0.0, self.loss_kw, self.operating_c)

    def outside(self, makes_hydrogen: bool) -> Envelope:
        """Those corners, moved until no curve is better."""
        inside = self.inside()

        def gaps(curves: tuple[Array, ...], hydrogen: float, heat: float) -> Array:
            """How far a weighted sum of hydrogen and heat lies above that of the corners."""
            corners = hydrogen * inside.hydrogen_nm3_h + heat * inside.heat_kw
            return np.array(
                [hydrogen * c[1] + heat * c[2] - np.interp(c[0], inside.power_kw, corners) for c in curves]
            )

        def above(curves: tuple[Array, ...], hydrogen: float, heat: float) -> tuple[float, float]:
            # Between samples a smooth curve leaves its chord by an eighth of the second difference.
            bulge = (
                0.0
                if self.exact
                else max(np.abs(np.diff(hydrogen * c[1] + heat * c[2], 2)).max(initial=0) for c in curves) / 4
            )
            found = gaps(curves, hydrogen, heat)
            return found.min() - bulge, found.max() + bulge

        low, high = above((*self.warm, *self.cool), 1.0, 0.0)
        sign, best = (1.0, high) if makes_hydrogen else (-1.0, low)
        # An aged stack gives more heat only as it loses hydrogen. Allowing both at once is far too generous.
        tied = 0.0
        if self.ages:
            lost, gained = (np.diff(gaps(self.warm[:_AGES], *w), axis=0) for w in ((-sign, 0.0), (0.0, 1.0)))
            tied = _TIED * max((gained / lost).min(), 0.0) if lost.min() > 1e-9 else 0.0
        return replace(
            inside,
            hydrogen_nm3_h=inside.hydrogen_nm3_h + best,
            heat_kw=inside.heat_kw + above(self.warm, sign * tied, 1.0)[1] - sign * tied * best,
            heat_kwh_nm3=tied,
            stored_kwh=self.stored_kwh,
            spread_nm3_h=high - low if high - low > 1e-9 else 0.0,
        )


def curves_of(s: StackSettings, model: StackModel, linear: bool, hours: float, starts: float) -> Curves:
    """At any temperature, and any age that so many hours and starts bring. If `linear`, those of `model`."""
    power = np.linspace(s.min_kw, s.max_kw, _SAMPLES)
    if linear:
        power = np.union1d(power, [segment.min_kw for segment in model.segments])
        lines = [(kw, model.segment_at(kw)) for kw in power.tolist()]
        usual = np.array([(kw, line.hydrogen_nm3_h(kw), line.heat_kw(kw)) for kw, line in lines]).T
        return Curves(usual, (usual,), (), True, model.heat_loss_kw, s.temperature_c)
    loss = model.heat_loss_kw
    if s.thermal.enabled and s.shape != "lines":
        loss = Line(-s.conductance_kw_k, s.conductance_kw_k * s.temperature_c)
    stores_heat = s.thermal.enabled and s.cooler_kw_k and s.shape != "lines"
    if s.shape == "lines" or s.curve_points:
        power = np.union1d(power, corners_kw(s))
        usual = np.array([power, *steady_curve(s, power)])
        if not s.cooler_kw_k or s.shape == "lines":
            return Curves(usual, (usual,), (), True, loss, s.temperature_c)

    equations, drifts_v, cooler_c = curve_of(s), [s.initial_drift_v], []
    if s.ages:
        most_mv = min(
            (s.ageing.running_uv_h * hours + s.ageing.start_uv * starts) / 1e3, s.ageing.end_of_life_mv
        )
        drifts_v = (s.initial_drift_v + np.linspace(0.0, most_mv / 1e3, _AGES)).tolist()
    if s.thermal.enabled:
        coolest_c = max(getattr(s.thermal, "ready_c", s.min_valid_c), s.min_valid_c)
        cooler_c = np.linspace(coolest_c, s.temperature_c, _TEMPERATURES)[:-1].tolist()

    def curve(temperature_c: float | None, drift_v: float) -> Array:
        """None is the steady temperature of each power."""
        points = [
            settled(s, equations, kw, drift_v)
            if temperature_c is None
            else equations.at(kw, temperature_c, drift_v)
            for kw in power.tolist()
        ]
        return np.array([(p.power_kw, p.hydrogen_nm3_h, p.heat_kw) for p in points]).T

    warm = tuple(curve(None, drift_v) for drift_v in drifts_v)
    cool = tuple(curve(c, drift_v) for c in cooler_c for drift_v in drifts_v)
    if not stores_heat:
        return Curves(warm[0], warm, cool, False, loss, s.temperature_c, ages=s.ages)
    hot_c = np.linspace(s.temperature_c, s.max_valid_c, 2 * _TEMPERATURES).tolist()
    hot = tuple(curve(c, drift_v) for c in hot_c for drift_v in drifts_v)
    # It stops warming where the cooler takes the most heat that it ever makes.
    stored_kwh = s.thermal.heat_capacity_kj_k / HOUR_S * max(c[2].max() for c in hot) / s.cooler_kw_k
    return Curves(warm[0], warm + hot, cool, False, loss, s.temperature_c, stored_kwh, s.ages)
