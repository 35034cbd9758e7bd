"""The mathematics of the `learned` forecaster: two ridge regressions, fitted afresh to the recent past.

The first gives a series' expected course from like days and the columns known ahead. The second corrects that
course, lead by lead, by how far the latest measurements lay from it.
"""

import math

import numpy as np

from cosim.control import Spread
from cosim.units import DAY_S, HOUR_S, Array

MEMORY_DAYS = 56
NO_IDEA = Spread(1.0, 4.0)  # until a whole day's forecast has been held against that day
_HALF_LIFE_DAYS = 21.0  # of a row's weight in both regressions
# Each is a mean over earlier days: its half-life in days, and which days of the week it takes as alike.
_LIKE_DAYS = ((2.0, ""), (10.0, ""), (5.0, "wwwwwss"), (21.0, "0123456"))
_SOLAR_DAYS = ((1.5, ""), (3.0, ""), (6.0, ""), (10.0, ""))
_FOLDS = 4
_KNEES = (-1, 0, 0.75, 1.5)  # where the effect of a known column may bend, in standard deviations
_CLOUD_H = 0.4  # like days' PV is smoothed over this, since their clouds will not come again
_SHORT_HISTORY = 30.0  # over the square of the number of days, adds to each penalty
_PENALTIES = (0.003, 0.03, 0.3, 3.0)  # for each row, on columns of unit size
_LEADS_H = (0.25, 0.5, 1, 2, 4, 8, 14, 24, 48)  # the correction is fitted at these, and interpolated
_SPANS_H = (1, 4, 24)  # over which recent errors are averaged
_FADE_H = 4.0  # of the latest error, until the data says otherwise
_PRIOR_H = 36.0  # the hours of data that this assumption counts for


class Learned:
    """One series' model, fitted at the moment when `past` ends.

    `clock_s` is the site's clock at each past and coming step, and `known` has a row for each of them.
    """

    def __init__(self, past: Array, clock_s: np.ndarray, known: Array, step_s: int, solar: bool) -> None:
        self._count = count = len(past)
        self._step_h, self._per_day = step_s / HOUR_S, DAY_S // step_s
        self._day = clock_s // DAY_S - clock_s[0] // DAY_S
        self._slot = clock_s % DAY_S // step_s
        self._first_weekday = (clock_s[0] // DAY_S + 3) % 7  # 1970 began on a Thursday
        self._weight = 0.5 ** (np.arange(count)[::-1] / self._per_day / _HALF_LIFE_DAYS)
        # A row counts once a whole day lies before it, since only then has it a like day.
        self._rows = rows = slice(min(self._per_day, count), count)
        self._ceiling = np.full(len(clock_s), np.inf)
        if solar and count >= self._per_day:
            self._ceiling[self._like(past, self._days_alike(7.0, within=7)) <= 0] = 0.0
        self._course = np.clip(self._expected(past, known, solar), 0, self._ceiling)
        self._spans = [1, 2, *[max(2, round(hours / self._step_h)) for hours in _SPANS_H]]
        self._floor = 0.02 * past.mean() + 1e-9
        self._gains = self._corrections(past[rows], self._course[rows], self._weight[rows])

    def predict(self, past: Array, steps: int) -> Array:
        """The next `steps` values. `past` may have grown since the fit."""
        now, first = len(past), max(0, len(past) - self._spans[-1])
        errors, ratios = self._recent(past[first:], self._course[first:now], np.array([now - first]))
        course = self._course[now : now + steps]
        terms = self._terms(errors, ratios, course)
        return np.clip(
            course + (terms * self._gains[:steps]).sum(axis=1), 0, self._ceiling[now : now + steps]
        )

    def spread(self, past: Array) -> Spread:
        """From the errors of the course on days that it was not fitted to."""
        course, weight = self._course[self._rows], self._weight[self._rows] ** 2
        error, lag = past[self._rows] - course, round(1 / self._step_h)
        if len(error) < self._per_day:
            return NO_IDEA
        if not (variance := float(weight @ error**2)):
            return Spread(0.0, 1.0)
        memory = float(weight[lag:] @ (error[lag:] * error[:-lag])) / variance
        return Spread(
            math.sqrt(variance / max(float(weight @ course**2), variance / 4)),
            -1 / math.log(min(max(memory, 0.01), 0.99)),
        )

    def _days_alike(self, half_life_days: float, kinds: str = "", within: float = np.inf) -> Array:
        """The weight of each earlier day (column) for each day (row). `kinds` sorts the seven weekdays."""
        days = np.arange(self._day[-1] + 1)
        age = days[:, None] - days
        weights = 0.5 ** (np.abs(age) / half_life_days) * ((age > 0) & (age <= within))
        if kinds:
            kind = np.array(list(kinds))[(days + self._first_weekday) % 7]
            weights *= np.where(kind[:, None] == kind, 1.0, 0.01)
        return weights

    def _like(self, values: Array, weights: Array) -> Array:
        """At each step, the weighted mean of earlier days at that time of day; else the first day's mean."""
        count, shape = self._count, (len(weights), self._per_day)
        past = values[:count].reshape(count, -1)
        table, seen = np.zeros((*shape, past.shape[1])), np.zeros((*shape, 1))
        table[self._day[:count], self._slot[:count]] = past
        seen[self._day[:count], self._slot[:count]] = 1
        total, mass = (np.tensordot(weights, part, 1)[self._day, self._slot] for part in (table, seen))
        first_day = past[: self._per_day].mean(axis=0)
        means = np.where(mass > 0, total / np.maximum(mass, 1e-300), first_day)
        return means if values.ndim > 1 else means[:, 0]

    def _expected(self, past: Array, known: Array, solar: bool) -> Array:
        """The course. Each past day's comes from a fit that left the day out, so its errors are honest."""
        kinds = _SOLAR_DAYS if solar else _LIKE_DAYS
        alike = [self._days_alike(*kind) for kind in kinds]
        likes = np.column_stack([self._like(past, weights) for weights in alike])
        if solar:
            from scipy.ndimage import gaussian_filter1d

            likes = gaussian_filter1d(likes, _CLOUD_H / self._step_h, axis=0)
        usual, rows = likes.mean(axis=1), self._rows
        if len(past) < 3 * self._per_day or not past.any():
            return usual
        size = math.sqrt(past @ past / len(past))
        # The penalty holds a larger column back less. Which days are alike matters most to demand.
        columns = [
            (likes - usual[:, None]) / size * (1 if solar else 3),
            (usual - past.mean())[:, None] / size,
        ]
        known = known[:, np.ptp(known[: len(past)], axis=0) > 1e-9]
        if known.size:
            seen = known[: len(past)]
            known = (np.clip(known, seen.min(axis=0), seen.max(axis=0)) - seen.mean(axis=0)) / seen.std(
                axis=0
            )
            # A straight line would miss a turbine's power curve, or the temperature at which heating stops.
            bent = np.hstack([known, *[np.maximum(known, knee) for knee in _KNEES]])
            unusual = bent - np.mean([self._like(bent, weights) for weights in alike], axis=0)
            columns += [unusual, unusual[:, : known.shape[1]] * usual[:, None] / size]
        terms, weight = np.hstack(columns), self._weight[rows]
        fitted, gains = _cross_validated(
            terms[rows], (past - usual[: len(past)])[rows], weight, self._day[rows]
        )
        course = usual + terms @ gains
        course[rows] = usual[rows] + fitted
        return course

    def _recent(self, past: Array, course: Array, ends: np.ndarray) -> tuple[Array, Array]:
        """The mean error over each span before each of `ends`, and the same as a share of the course."""
        starts = np.maximum(ends[:, None] - self._spans, 0)
        sums = np.zeros((2, len(past) + 1))
        np.cumsum((past - course, course), axis=1, out=sums[:, 1:])
        errors, levels = (sums[:, ends, None] - sums[:, starts]) / (ends[:, None] - starts)
        return errors, np.clip(errors / (levels + self._floor), -1, 2)

    @staticmethod
    def _terms(errors: Array, ratios: Array, course: Array) -> Array:
        """Errors carry over as amounts, as a machine left on does, or as shares, as cloud does."""
        terms = np.empty((len(course), 2 * errors.shape[1]))
        terms[:, : errors.shape[1]] = errors
        terms[:, errors.shape[1] :] = ratios * course[:, None]
        return terms

    def _corrections(self, past: Array, course: Array, weight: Array) -> Array:
        """The gain on each term (column) at each lead (row)."""
        leads = np.unique([0, *[round(hours / self._step_h) for hours in _LEADS_H]])
        gains = np.zeros((len(leads), 2 * len(self._spans)))
        gains[:, 0] = np.exp(-(leads + 1) * self._step_h / _FADE_H)
        errors, ratios = self._recent(past, course, np.arange(1, len(past)))
        for row, lead in enumerate(leads[leads < len(past) - 1]):
            later, count = slice(lead + 1, None), len(past) - lead - 1
            terms = self._terms(errors[:count], ratios[:count], course[later])
            weighted = terms.T * weight[later]
            gram = weighted @ terms
            # Far leads overlap, so the same rows hold fewer independent errors.
            prior_rows = _PRIOR_H / self._step_h * (0.25 + lead * self._step_h)
            penalty = (gram[0, 0] / weight[later].sum() * prior_rows + 1e-12) * np.eye(len(gram))
            gains[row] = np.linalg.solve(
                gram + penalty, weighted @ (past - course)[later] + penalty @ gains[row]
            )
        every = np.arange(len(self._course) - self._count)
        return np.column_stack([np.interp(every, leads, column) for column in gains.T])


def _cross_validated(terms: Array, target: Array, weight: Array, day: np.ndarray) -> tuple[Array, Array]:
    """Ridge regression with the penalty that best predicts days left out: the predictions and gains."""
    folds = [day % _FOLDS == fold for fold in range(_FOLDS)]
    parts = [(terms[fold], terms[fold].T * weight[fold]) for fold in folds]
    grams = np.array([weighted @ part for part, weighted in parts])
    moments = np.array([weighted @ target[fold] for fold, (_, weighted) in zip(folds, parts, strict=True)])
    gram, moment = grams.sum(axis=0), moments.sum(axis=0)
    penalties = np.multiply.outer(
        np.add(_PENALTIES, _SHORT_HISTORY / (day[-1] - day[0] + 1) ** 2), weight.sum() * np.eye(len(gram))
    )
    fitted = np.empty((len(penalties), len(target)))
    for fold, (part, _), own_gram, own_moment in zip(folds, parts, grams, moments, strict=True):
        fitted[:, fold] = np.linalg.solve(gram - own_gram + penalties, moment - own_moment) @ part.T
    best = ((fitted - target) ** 2 @ weight).argmin()
    return fitted[best], np.linalg.solve(gram + penalties[best], moment)
