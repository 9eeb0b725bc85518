"""Transit time from the R wave to the pulse's foot, trends from the wearer's baseline, and pressure after a cuff."""

import statistics

import numpy as np

from sensor_node.signals.pulse.wave import WAVE_RATE_HZ
from shared.samples import Samples

AVERAGED_BEATS = 12
FEWEST_BEATS = 4
EARLIEST_S, LATEST_S = 0.1, 0.9  # When an upstroke can arrive, the sensor's own delay included.
LONGEST_FOOT_S = 0.2
LEAST_COHERENCE = 0.7  # The averaged upstroke against a single one. Pulses that ignore the beats average away.
BASELINE_READINGS = 15  # The first half minute at rest.
MMHG_PER_MS = 1.0  # A rule of thumb. People differ by a factor of two, which one cuff reading cannot tell.
CALIBRATION_LIFE_S = 900  # Vascular tone drifts, and with it the link between time and pressure.
CUFF_WAIT_S = 30  # A cuff reading is paired with a transit time no later than this.
PLAUSIBLE_SYSTOLIC = (40, 260)

_OFFSETS = np.arange(round(-LONGEST_FOOT_S * WAVE_RATE_HZ), round(1.2 * WAVE_RATE_HZ))


class TransitTimer:
    def __init__(self) -> None:
        self._arrival_s: float | None = None

    def measure(self, wave: Samples, beats: Samples, usual_slope: float) -> float | None:
        """Seconds to the foot of the averaged pulse. `beats` are the R waves' places in `wave`, between samples."""
        beats = beats[(beats + _OFFSETS[0] >= 0) & (beats + _OFFSETS[-1] < len(wave))][-AVERAGED_BEATS:]
        if len(beats) < FEWEST_BEATS:
            return None
        interval_s = float(beats[-1] - beats[0]) / (len(beats) - 1) / WAVE_RATE_HZ
        pulse = np.interp(beats[:, None] + _OFFSETS, np.arange(len(wave)), wave).sum(axis=0) / len(beats)
        slope = (pulse[2:] - pulse[:-2]) / 2
        pulse, times_s = pulse[1:-1], _OFFSETS[1:-1] / WAVE_RATE_HZ
        # With a fast heart two upstrokes are in reach, so stay with the one that has been followed.
        earliest_s = EARLIEST_S if self._arrival_s is None else max(0.0, self._arrival_s - interval_s / 2)
        reach = np.flatnonzero((times_s >= earliest_s) & (times_s <= min(earliest_s + interval_s, LATEST_S)))
        steepest = int(reach[slope[reach].argmax()])
        before, top, after = slope[steepest - 1 : steepest + 2].tolist()
        if top < LEAST_COHERENCE * usual_slope or top <= max(before, after):
            return None
        self._arrival_s = float(times_s[steepest])
        shift = (after - before) / (2 * (2 * top - before - after))  # The parabola's vertex.
        back = round(min(LONGEST_FOOT_S, interval_s / 2) * WAVE_RATE_HZ)
        rise = pulse[steepest] + shift * top - pulse[max(steepest - back, 0) : steepest].min()
        # The foot is where the steepest tangent meets the level of the trough.
        return self._arrival_s + float(shift - rise / (top + (after - before) * shift / 4)) / WAVE_RATE_HZ


class FirstLevel:
    """The median of the first readings, fixed from then on so that a slow decline cannot become normal."""

    def __init__(self) -> None:
        self._readings: list[float] = []
        self.level: float | None = None

    def offer(self, reading: float) -> None:
        if self.level is None:
            self._readings.append(reading)
            if len(self._readings) == BASELINE_READINGS:
                self.level = statistics.median(self._readings)


class PressureEstimate:
    def __init__(self) -> None:
        self._systolic = 0.0
        self._entered_s = -np.inf
        self._transit_s: float | None = None

    def enter_cuff(self, now_s: float, systolic: float) -> None:
        self._systolic, self._entered_s, self._transit_s = systolic, now_s, None

    def update(self, now_s: float, transit_s: float | None) -> float | None:
        age_s = now_s - self._entered_s
        if self._transit_s is None and age_s <= CUFF_WAIT_S:
            self._transit_s = transit_s
        if transit_s is None or self._transit_s is None or age_s > CALIBRATION_LIFE_S:
            return None
        systolic = self._systolic - MMHG_PER_MS * 1000 * (transit_s - self._transit_s)
        return systolic if PLAUSIBLE_SYSTOLIC[0] <= systolic <= PLAUSIBLE_SYSTOLIC[1] else None
