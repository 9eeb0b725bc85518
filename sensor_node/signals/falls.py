"""A fall: a moment of falling, a blow, the trunk turned over, and no getting up."""

import math

import numpy as np

from sensor_node.signals.posture import UPRIGHT_SHARE
from sensor_node.signals.streaming import Window
from shared.samples import Samples
from shared.vocabulary import REPORT_PERIOD_S

FALLING_G = 0.75
BLOW_G = 1.8
DIP_TO_BLOW_G = 1.55  # Dropping onto a bed can just pass both of those, but not by much.
HARDER_THAN_STEPS = 1.3  # Every running stride has a dip and a peak, and a runner may lie down on purpose.
TURN_DEGREES = 45
FALLING_S = 1.0  # From losing balance to the ground.
BEFORE_S = 1.5  # Averaged, just before that, for how the wearer stood.
BOUNCE_S = 1.0
DOWN_S = 3  # Whole seconds after the bounce, each of which must find the trunk down.


class FallDetector:
    """Judges each blow once, 4 to 6 s after it. A fall then holds until the wearer is upright."""

    def __init__(self, rate_hz: int) -> None:
        self._rate_hz = rate_hz
        self._lead_in = round((BEFORE_S + FALLING_S) * rate_hz)
        length = self._lead_in + round((REPORT_PERIOD_S + BOUNCE_S + DOWN_S) * rate_hz)
        self._acceleration = Window(length, 3)
        self._magnitude = Window(length)
        self._fallen = False

    def update(self, acceleration: Samples, magnitude: Samples, upright: bool) -> bool:
        self._acceleration.update(acceleration)
        judged = self._magnitude.update(magnitude)[self._lead_in : self._lead_in + len(magnitude)]
        if upright:
            self._fallen = False
        elif not self._fallen and (judged > BLOW_G).any():
            self._fallen = self._is_fall(self._lead_in + int(np.nanargmax(judged)))
        return self._fallen

    def _is_fall(self, blow: int) -> bool:
        falling = blow - round(FALLING_S * self._rate_hz)
        magnitude = self._magnitude.samples
        if (magnitude[blow - self._lead_in : falling] > magnitude[blow] / HARDER_THAN_STEPS).any():
            return False
        if not (magnitude[falling:blow] < min(FALLING_G, magnitude[blow] - DIP_TO_BLOW_G)).any():
            return False
        before = _direction(self._acceleration.samples[blow - self._lead_in : falling])
        settled = self._acceleration.samples[blow + round(BOUNCE_S * self._rate_hz) :][: DOWN_S * self._rate_hz]
        seconds = [_direction(second) for second in np.split(settled, DOWN_S)]
        turned = math.cos(math.radians(TURN_DEGREES))
        return all(up @ before < turned and up[0] < UPRIGHT_SHARE for up in seconds)


def _direction(acceleration: Samples) -> Samples:
    """Which way is up, or NaN, which passes no comparison, where nothing was measured."""
    total: Samples = np.nansum(acceleration, axis=0)
    return total / (float(np.linalg.norm(total)) or np.nan)
