"""How loud one lead is against its former beats, and whether silence on it can be believed.

Three things are silent besides a stopped heart: a lead that has come off, an amplifier that is recovering from an
overload, and a lead whose gain has dropped.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, signal

from sensor_node.signals.ecg.result import ECG_RATE_HZ, Beat, Lead
from sensor_node.signals.streaming import Filter, Window, butterworth
from shared.samples import Samples
from shared.vocabulary import REPORT_PERIOD_S

WINDOW_S = 8
TICK = REPORT_PERIOD_S * ECG_RATE_HZ
LATEST = 2 * TICK
QRS_BAND_HZ = (5, 25)  # Low enough that a wide ventricular beat is loud in it.
SPIKE_SAMPLES = 7  # A median over 28 ms removes a pacing spike, and leaves a QRS.
BEFORE, AFTER = 25, 75  # A beat's samples about its peak, T wave included: a lone P wave has none.
REMEMBERED_BEATS, FEWEST_BEATS = 24, 4
SILENT_SHARE = 0.3  # Of the level. P waves and what is left of a pacing spike stay below it.
FAINT_SHARE = 0.6  # So do the slow complexes of a dying heart.
STANDS_OUT_TIMES = 4
OWN_LIKENESS, SURE_LIKENESS = 0.85, 0.94  # Two small beats need the first, and one alone needs the second.
QRS_SHARPNESS = 0.3  # Steepest step over height in the band. A P wave is blunter.
JOLT_TIMES = 3  # Of the taller beats' height: an electrode torn off, an overload or a shock.
SHIFT_TIMES = 2  # Likewise, for the unfiltered level over a whole tick.
GAP_SAMPLES = 60
# A stopped heart leaves the trace smoother than it was, and an open lead picks up hum and hiss. The first is of the
# former roughness, the second of the beats' height.
ROUGHER_TIMES, ROUGH_SHARE = 2.2, 0.01
FLAT_MV = 0.05  # Defibrillators take 0.1 mV from peak to peak for asystole.
BODY_HZ, AMPLIFIER_HZ, BODY_TIMES = (0.75, 3), (12, 25), 3  # Skin drifts; an idle amplifier only hisses.


@dataclass(frozen=True, slots=True, kw_only=True)
class Silence:
    loudness: Samples | None  # The window's envelope, where 1 is this lead's beats. None until it has shown any.
    faint: bool  # Nothing in the last 4 s comes near the former beats.
    small_beats: bool  # Faint, but the wearer's own beats are still there.
    rough: bool  # Flooded with hum or hiss in this tick.
    disturbed: bool  # Since its last beats, the lead has been off, jolted or rough.
    flat_on_skin: bool  # Flat in millivolts, yet drifting as electrodes on a body do. Needs no former beats.


class SilenceWatch:
    def __init__(self, in_millivolts: bool) -> None:
        self._in_millivolts = in_millivolts
        self._before: Samples = np.full(SPIKE_SAMPLES - 1, np.nan)
        self._filter = Filter(butterworth(ECG_RATE_HZ, *QRS_BAND_HZ))
        self._trace, self._band = Window(WINDOW_S * ECG_RATE_HZ), Window(WINDOW_S * ECG_RATE_HZ)
        self._peaks: deque[float] = deque(maxlen=REMEMBERED_BEATS)
        self._heights: deque[float] = deque(maxlen=REMEMBERED_BEATS)
        self._shape: Samples = np.zeros(BEFORE + AFTER)
        self._roughness = self._offset = 0.0
        self._counted_s: deque[float] = deque(maxlen=REMEMBERED_BEATS)
        self._now_s = self._disturbed_s = self._last_beat_s = 0.0

    def update(self, lead: Lead, raw: Samples, learning: bool) -> Silence:
        """`learning` is false during an arrest, whose complexes must not become the level to compare with."""
        self._now_s += REPORT_PERIOD_S
        self._counted_s.extend(beat.time_s for beat in lead.beats)
        smooth = self._without_spikes(lead.samples)
        self._trace.update(smooth)
        envelope = np.abs(self._band.update(self._filter.update(smooth)))
        loudest = float(envelope[-LATEST:].max())  # NaN after a gap, which is never faint.
        roughness, offset = _roughness_and_offset(raw)
        rough = self._look_for_disturbance(lead, smooth, roughness, offset)
        if lead.rate and learning and self._learn(lead.beats, envelope):
            share = 1 if len(self._peaks) <= 2 * FEWEST_BEATS else 0.2
            self._roughness += share * (roughness - self._roughness)
            self._offset += max(share, 0.5) * (offset - self._offset)
        level = self._level()
        hushed = envelope[-LATEST + TICK // 2 :].max() < FAINT_SHARE * level
        return Silence(
            loudness=envelope / level if level else None,
            faint=loudest < FAINT_SHARE * level,
            small_beats=bool(hushed) and self._shows_small_beats(lead, envelope, level),
            rough=rough,
            disturbed=self._disturbed_s >= self._last_beat_s,
            flat_on_skin=not lead.rate and loudest < FLAT_MV and roughness < FLAT_MV and self._drifts_like_skin(),
        )

    def _without_spikes(self, samples: Samples) -> Samples:
        joined = np.concatenate((self._before, samples))
        self._before = joined[1 - SPIKE_SAMPLES :]
        missing = np.isnan(joined)
        median: Samples = ndimage.median_filter(np.where(missing, 0, joined), SPIKE_SAMPLES)
        median[missing] = np.nan
        return median[SPIKE_SAMPLES // 2 : -(SPIKE_SAMPLES // 2)]

    def _level(self) -> float:
        """That of the smaller beats, so that large ectopic ones cannot hide them."""
        return sorted(self._peaks)[len(self._peaks) // 4] if len(self._peaks) >= FEWEST_BEATS else 0.0

    def _look_for_disturbance(self, lead: Lead, samples: Samples, roughness: float, offset: float) -> bool:
        """Returns whether the tick is rough."""
        if not self._heights:
            return False
        height = sorted(self._heights)[len(self._heights) * 3 // 4]
        rough = roughness > max(ROUGHER_TIMES * self._roughness, ROUGH_SHARE * height)
        if rough or not lead.contact or abs(offset - self._offset) > SHIFT_TIMES * height:
            self._disturbed_s = self._now_s - REPORT_PERIOD_S / 2
        missing = np.isnan(samples)
        upset = (np.abs(samples) > JOLT_TIMES * height) | (missing & (np.count_nonzero(missing) > GAP_SAMPLES))
        if upset.any():
            self._disturbed_s = max(self._disturbed_s, self._now_s - int(upset[::-1].argmax()) / ECG_RATE_HZ)
        return rough

    def _learn(self, beats: tuple[Beat, ...], envelope: Samples) -> bool:
        """Returns whether any beat was loud enough to learn from."""
        level, peak = self._level(), None
        for beat in beats:
            start = max(self._place(beat.time_s) - BEFORE, 0)
            around = envelope[start : start + 3 * BEFORE]
            if len(around) and (loudest := float(around.max())) > SILENT_SHARE * level:
                peak = start + int(around.argmax())
                self._peaks.append(loudest)
                self._heights.append(beat.height)
                if loudest > FAINT_SHARE * level:
                    self._last_beat_s = beat.time_s
        if peak is not None:
            self._shape += (self._shape_at(peak) - self._shape) / min(len(self._peaks), 8)
        return peak is not None

    def _place(self, time_s: float) -> int:
        return round((time_s - self._now_s + WINDOW_S) * ECG_RATE_HZ)

    def _shape_at(self, peak: int) -> Samples:
        """The slopes of the beat there, at unit size."""
        trace = self._trace.samples[max(peak - BEFORE - 3, 0) : peak + AFTER + 3]
        slopes = trace[6:] - trace[:-6]
        size = float(np.sqrt(slopes @ slopes))
        return slopes / size if len(slopes) == len(self._shape) and size > 0 else np.zeros(len(self._shape))

    def _shows_small_beats(self, lead: Lead, envelope: Samples, level: float) -> bool:
        """After a drop in gain the beats are small, but still a QRS. They then become the level."""
        start = longest_run(envelope < FAINT_SHARE * level)[0] + AFTER
        hush = np.nan_to_num(envelope[start:])
        if len(hush) < TICK:
            return False
        peaks = start + signal.find_peaks(hush, height=STANDS_OUT_TIMES * np.median(hush), distance=2 * BEFORE)[0]
        own = self._shape / (np.linalg.norm(self._shape) + 1e-300)
        likeness = np.array([self._likeness(peak, own) for peak in peaks.tolist()])
        beats = peaks[likeness >= OWN_LIKENESS]
        if lead.rate and len(beats) < FEWEST_BEATS:  # A shifted electrode changes their shape as well.
            beats = np.array([peak for peak in peaks.tolist() if peak in beats or self._is_sharp_beat(peak)])
        if len(beats) >= FEWEST_BEATS:
            self._peaks.clear()
            self._peaks.extend(envelope[beats].tolist())
        return len(beats) >= 2 or bool(np.any(likeness >= SURE_LIKENESS))

    def _is_sharp_beat(self, peak: int) -> bool:
        band = self._band.samples[peak - BEFORE : peak + BEFORE]
        counted = any(abs(self._place(time_s) - peak) < BEFORE for time_s in self._counted_s)
        return counted and bool(np.abs(np.diff(band)).max() > QRS_SHARPNESS * np.abs(band).max())

    def _likeness(self, peak: int, own: Samples) -> float:
        """At the best alignment nearby, since the envelope may peak on either stroke of a QRS."""
        trace = self._trace.samples[max(peak - 2 * BEFORE, 0) : peak + AFTER + BEFORE]
        slopes = np.nan_to_num(trace[6:] - trace[:-6])
        if len(slopes) < len(own):
            return 0.0
        sizes = np.sqrt(np.correlate(slopes * slopes, np.ones(len(own))))
        return float((np.correlate(slopes, own) / (sizes + 1e-300)).max())

    def _drifts_like_skin(self) -> bool:
        trace = self._trace.samples
        if not self._in_millivolts or np.isnan(trace).any():
            return False
        power = np.abs(fft.rfft(trace)) ** 2
        body, amplifier = (power[int(low * WINDOW_S) : high * WINDOW_S].mean() for low, high in (BODY_HZ, AMPLIFIER_HZ))
        return bool(body > BODY_TIMES * amplifier)


def longest_run(flags: NDArray[np.bool_]) -> tuple[int, int]:
    """Start and end of the longest unbroken run that reaches into the last tick."""
    breaks = np.concatenate(([-1], np.flatnonzero(~flags), [len(flags)]))
    lengths = np.where(breaks[1:] > len(flags) - TICK, breaks[1:] - breaks[:-1], 0)
    longest = int(lengths.argmax())
    return int(breaks[longest]) + 1, int(breaks[longest + 1])


def _roughness_and_offset(raw: Samples) -> tuple[float, float]:
    """The typical step from sample to sample and the mean, before hum and drift are filtered out."""
    present = raw[~np.isnan(raw)]
    if len(present) < 4:
        return 0.0, 0.0
    steps = np.sort(np.abs(present[1:] - present[:-1]))[: len(present) * 3 // 4]  # Leaves out the beats' own slopes.
    return float(steps.sum()) / len(steps), float(present.sum()) / len(present)
