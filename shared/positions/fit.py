"""Fitting points to ranges, some of which are blocked.

A range is either clear, with Gaussian noise and a bias, or blocked, and then anything up to some tens of
metres too long. Expectation-maximisation weighs each range by its chance of being clear, and a damped
Gauss-Newton step moves the points and the bias together.
"""

from dataclasses import dataclass, replace

import numpy as np

from shared.positions.ranges import Floats, Web

BLOCKED_DENSITY = 0.12 / 15  # About one range in eight, spread over 15 m.
BLOCKED_TAIL_M = 25
SHORT_DENSITY = BLOCKED_DENSITY / 100  # Nothing arrives early, so a range that reads short is a rare fault.
USUAL_NOISE_M, LEAST_NOISE_M, MOST_NOISE_M = 0.08, 0.04, 1.5
USUAL_NOISE_WEIGHT = 4  # In ranges: how many it takes to outweigh USUAL_NOISE_M.
# The bias is an offset (antenna delay) plus a multiple of a curve that UWB radios follow as the signal fades. The
# curve's shape is from Hanyang University's outdoor UWB set. Both terms start at zero and are fitted to each squad.
FADING_BIAS_M, FADING_RANGE_M = 0.36, 21
BIAS_SPREAD = np.array([0.2, 1.0])
UNSEEN_SCALE_ERROR = 0.0015  # A stretch of the whole map fits the ranges just as well.
DAMPING = 1e-4
LONGEST_STEP_M, SETTLED_M = 10, 0.003


@dataclass(frozen=True, slots=True)
class Fit:
    points: Floats
    bias: Floats
    noise_m: float = USUAL_NOISE_M

    @classmethod
    def at(cls, points: Floats) -> "Fit":
        return cls(points, np.zeros(2))

    def corrected_m(self, web: Web) -> Floats:
        return np.asarray(web.range_m - _bias_terms(web) @ self.bias)

    def excess_m(self, web: Web) -> Floats:
        """How much longer each range reads than the distance between its points."""
        return np.asarray(self.corrected_m(web) - np.hypot(*(self.points[web.a] - self.points[web.b]).T))

    def spread_m(self, web: Web) -> Floats:
        return np.hypot(self.noise_m, web.drift_m)

    def clear(self, web: Web) -> Floats:
        """The chance that each range is not blocked."""
        clear, other = densities(self.excess_m(web), self.spread_m(web))
        return clear / (clear + other)

    def cost(self, web: Web) -> float:
        return float(-np.log(np.add(*densities(self.excess_m(web), self.spread_m(web)))).sum())


def densities(excess_m: Floats, spread_m: Floats | float) -> tuple[Floats, Floats]:
    """How likely this excess is from a clear range, and from any other."""
    clear = np.exp(-0.5 * np.minimum((excess_m / spread_m) ** 2, 200)) / (np.sqrt(2 * np.pi) * spread_m)
    blocked = BLOCKED_DENSITY / (1 + (excess_m / BLOCKED_TAIL_M) ** 4)
    return clear, np.where(excess_m > 0, blocked, np.minimum(blocked, SHORT_DENSITY))


def _bias_terms(web: Web) -> Floats:
    return np.column_stack((np.ones(len(web.a)), FADING_BIAS_M * (1 - np.exp(-web.range_m / FADING_RANGE_M))))


def _normal_equations(web: Web, fit: Fit, weights: Floats) -> tuple[Floats, Floats]:
    """Over x and y of each person, then the two bias terms. Each range touches only six of those."""
    size = 2 * len(web) + 2
    apart = fit.points[web.a] - fit.points[web.b]
    direction = apart / np.maximum(np.hypot(*apart.T), 1e-9)[:, None]
    slopes = np.hstack((direction, -direction, _bias_terms(web)))
    last = np.full(len(web.a), size - 1)
    columns = np.column_stack((2 * web.a, 2 * web.a + 1, 2 * web.b, 2 * web.b + 1, last - 1, last))
    weighted = slopes * weights[:, None]
    cells = (columns[:, :, None] * size + columns[:, None, :]).ravel()
    products = (weighted[:, :, None] * slopes[:, None, :]).ravel()
    information = np.bincount(cells, products, size * size).reshape(size, size).astype(float)
    pull = np.bincount(columns.ravel(), (weighted * fit.excess_m(web)[:, None]).ravel(), size).astype(float)
    information[-2:, -2:] += np.diag(BIAS_SPREAD**-2)
    pull[-2:] -= fit.bias * BIAS_SPREAD**-2
    return information, pull


def _step(web: Web, fit: Fit, weights: Floats, *, with_bias: bool) -> tuple[Fit, float]:
    information, pull = _normal_equations(web, fit, weights)
    free = len(pull) if with_bias else len(pull) - 2
    information[np.diag_indices(2 * len(web))] += DAMPING * weights.max() + 1e-9
    step = np.zeros(len(pull))
    step[:free] = np.linalg.solve(information[:free, :free], pull[:free])
    furthest_m = float(np.abs(step).max())
    step *= min(1.0, LONGEST_STEP_M / max(furthest_m, 1e-9))
    # Where the ranges barely hold a point, as on a line, the full step overshoots.
    before = weights @ fit.excess_m(web) ** 2
    for share in (1, 0.3, 0.1, 0.01):
        moved = Fit(fit.points + share * step[:-2].reshape(-1, 2), fit.bias + share * step[-2:], fit.noise_m)
        if weights @ moved.excess_m(web) ** 2 <= before + 1:
            return moved, share * furthest_m
    return fit, 0.0


def settle(web: Web, fit: Fit, from_m: float) -> Fit:
    """Pull in points that may be `from_m` out, trusting fewer and fewer of the ranges that read long."""
    scale_m = from_m
    while scale_m > 2 * fit.noise_m:
        for _ in range(2):
            excess_m = fit.excess_m(web)
            tolerance_m = np.hypot(scale_m, web.drift_m)
            misfit = 1 + (excess_m / tolerance_m) ** 2
            weights = np.where(excess_m > 0, misfit**-2, misfit**-0.5) / tolerance_m**2
            fit, _ = _step(web, fit, weights, with_bias=scale_m < 1)
        scale_m /= 2
    return polish(web, replace(fit, noise_m=_rough_noise_m(web, fit)))


def _rough_noise_m(web: Web, fit: Fit) -> float:
    return float(np.clip(2 * np.median(np.abs(fit.excess_m(web))), 2 * USUAL_NOISE_M, MOST_NOISE_M))


def polish(web: Web, fit: Fit, rounds: int = 12) -> Fit:
    for _ in range(rounds):
        clear, spread_m = fit.clear(web), fit.spread_m(web)
        fit, moved_m = _step(web, fit, clear / spread_m**2, with_bias=True)
        spare = max(0.0, clear.sum() - (2 * len(web) - 2))
        squares = clear @ (fit.excess_m(web) * fit.noise_m / spread_m) ** 2
        noise_m = np.sqrt((squares + USUAL_NOISE_WEIGHT * USUAL_NOISE_M**2) / (spare + USUAL_NOISE_WEIGHT))
        was_m, fit = fit.noise_m, replace(fit, noise_m=float(np.clip(noise_m, LEAST_NOISE_M, MOST_NOISE_M)))
        if max(moved_m, abs(was_m - fit.noise_m)) < SETTLED_M:
            break
    return fit


def error_radii_m(web: Web, fit: Fit) -> Floats:
    """The radius that holds each point 95% of the time, once the map as a whole is laid over the truth."""
    count = 2 * len(web)
    information, _ = _normal_equations(web, fit, fit.clear(web) / fit.spread_m(web) ** 2)
    centred = fit.points - fit.points.mean(axis=0)
    reach_m = np.hypot(*centred.T)
    # Sideways from a line the ranges change only to second order, which still limits the error to about this.
    sideways_m2 = 2 * fit.noise_m * max(reach_m.max(), 1.0)
    information[np.diag_indices(count)] += 1 / sideways_m2
    rigid_moves = np.column_stack(
        (np.tile((1, 0), len(web)), np.tile((0, 1), len(web)), (centred[:, ::-1] * (-1, 1)).ravel())
    )
    basis = np.linalg.qr(rigid_moves)[0]
    of_shape = np.eye(count) - basis @ basis.T
    covariance = of_shape @ np.linalg.inv(information)[:count, :count] @ of_shape
    own = covariance.reshape(len(web), 2, len(web), 2)[np.arange(len(web)), :, np.arange(len(web))]
    minor_m2, major_m2 = np.maximum(np.linalg.eigvalsh(own), 1e-12).T
    major_m2 = major_m2 + (UNSEEN_SCALE_ERROR * reach_m) ** 2
    # 1.96 standard deviations hold 95% of a flat ellipse, and 2.45 of a circle.
    return np.asarray(np.sqrt(major_m2) * (1.96 + 0.49 * minor_m2 / major_m2))
