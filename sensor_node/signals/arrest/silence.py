"""How loud one lead is against its former beats, and whether silence on it can be believed."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from sensor_node.signals.arrest.disturbance import DisturbanceWatch
from sensor_node.signals.arrest.former_beats import AFTER, FAINT_SHARE, OWN_LIKENESS, REMEMBERED, FormerBeats, Trace
from sensor_node.signals.ecg.result import ECG_RATE_HZ, Beat, Lead
from sensor_node.signals.streaming import Filter, Window, butterworth
from shared.samples import Samples
from shared.vocabulary import REPORT_PERIOD_S

WINDOW_S = 8
PUT_BY_TICKS = 12  # Enough to renew the window, and all that is remembered of the beats.
LONGEST_PLAIN_INTERVAL_S = 2.5
FULL_AREA_SHARE = 0.7
TICK = REPORT_PERIOD_S * ECG_RATE_HZ
LATEST = 2 * TICK
HUSH = 3 * ECG_RATE_HZ  # Small beats are looked for after this long, which is sooner than asystole can be called.
QRS_BAND_HZ = (5, 25)  # Low enough that a wide ventricular beat is loud in it.
SPIKE_SAMPLES = 7  # A median over 28 ms removes a pacing spike, and leaves a QRS.
PEAKED_TIMES = 12  # Of the median envelope. Fibrillation and noise seldom reach it.
FLAT_PEAK_MV, FLAT_RMS_MV = 0.05, 0.025  # About 0.1 mV from peak to peak, the customary limit of asystole.
SKIN_HZ, AMPLIFIER_HZ, SKIN_TIMES = (0.75, 3), (12, 25), 3  # Skin drifts; an idle amplifier only hisses.


@dataclass(frozen=True, slots=True, kw_only=True)
class Silence:
    loudness: Samples | None  # The window's envelope, where 1 is this lead's beats. None until it has shown any.
    faint: bool  # Nothing in the last 4 s comes near the former beats.
    small_beats: bool  # But the wearer's own beats are still there.
    peaked: bool  # Peaks of full size stand over a quiet baseline. Looked for only while in doubt.
    rough: bool  # Flooded with hum or hiss in this tick.
    disturbed: bool  # Since its last beats, the lead has been off, jolted or rough.
    flat: bool  # In millivolts, which needs no former beats.
    on_skin: bool  # Flat, yet drifting as electrodes on a body do.


_BEATING = Silence(
    loudness=np.ones(WINDOW_S * ECG_RATE_HZ),
    faint=False,
    small_beats=False,
    peaked=False,
    rough=False,
    disturbed=False,
    flat=False,
    on_skin=False,
)


class SilenceWatch:
    """While the wearer's own beats keep coming, ticks are only put by. The last few are studied at the first doubt."""

    def __init__(self, in_millivolts: bool) -> None:
        self._study = _Study(in_millivolts)
        self._put_by: deque[tuple[float, Lead, Samples]] = deque(maxlen=PUT_BY_TICKS)
        self._now_s = 0.0
        self._areas: deque[float] = deque(maxlen=REMEMBERED)
        self._full_beat_s = 0.0

    def update(self, lead: Lead, raw: Samples, learning: bool, fibrillating: bool) -> Silence:
        """`learning` is false from the first doubt, since an arrest's complexes must not become the level."""
        self._now_s += REPORT_PERIOD_S
        if learning and lead.rate and lead.contact and self._beats_carry_on(lead.beats):
            self._put_by.append((self._now_s, lead, raw))
            return _BEATING
        while self._put_by:
            self._study.update(*self._put_by.popleft(), learning=True, fibrillating=False)
        return self._study.update(self._now_s, lead, raw, learning, fibrillating)

    def _beats_carry_on(self, beats: tuple[Beat, ...]) -> bool:
        """With no pause, and of the usual shape and area. A failed pacing spike is as tall, but not as broad."""
        least = FULL_AREA_SHARE * sorted(self._areas)[len(self._areas) // 2] if self._areas else float("inf")
        self._areas.extend(beat.area for beat in beats)
        full_s = [beat.time_s for beat in beats if beat.area > least and beat.likeness >= OWN_LIKENESS]
        if not full_s:
            return False
        before_s, self._full_beat_s = self._full_beat_s, full_s[-1]
        return full_s[0] - before_s < LONGEST_PLAIN_INTERVAL_S


class _Study:
    def __init__(self, in_millivolts: bool) -> None:
        self._in_millivolts = in_millivolts
        self._before: Samples = np.full(SPIKE_SAMPLES - 1, np.nan)
        self._filter = Filter(butterworth(ECG_RATE_HZ, *QRS_BAND_HZ))
        self._samples, self._band = Window(WINDOW_S * ECG_RATE_HZ), Window(WINDOW_S * ECG_RATE_HZ)
        self._former, self._disturbance = FormerBeats(), DisturbanceWatch()
        self._counted_s: deque[float] = deque(maxlen=REMEMBERED)

    def update(self, now_s: float, lead: Lead, raw: Samples, learning: bool, fibrillating: bool) -> Silence:
        self._counted_s.extend(beat.time_s for beat in lead.beats)
        spikeless = self._without_spikes(lead.samples)
        band = self._band.update(self._filter.update(spikeless))
        trace = Trace(now_s - WINDOW_S, self._samples.update(spikeless), band, np.abs(band))
        loudest = float(trace.envelope[-LATEST:].max())  # NaN after a gap, which is never faint.
        self._disturbance.update(now_s, lead, raw, spikeless, self._former.height)
        if lead.rate and learning and self._former.learn(trace, lead.beats):
            self._disturbance.learn()
        if fibrillating:
            self._former.make_do_with(loudest)
        level = self._former.level
        faint = loudest < FAINT_SHARE * level
        flat = not lead.rate and (faint or not level) and self._is_flat(trace, loudest)
        return Silence(
            loudness=trace.envelope / level if level else None,
            faint=faint,
            small_beats=self._shows_small_beats(trace, lead, FAINT_SHARE * level),
            peaked=not learning and _is_peaked(trace.envelope, FAINT_SHARE * level),
            rough=self._disturbance.rough,
            disturbed=self._disturbance.last_s >= self._former.last_s,
            flat=flat,
            on_skin=flat and _drifts_like_skin(trace.samples),
        )

    def _without_spikes(self, samples: Samples) -> Samples:
        joined = np.concatenate((self._before, samples))
        self._before = joined[1 - SPIKE_SAMPLES :]
        missing = np.isnan(joined)
        median: Samples = ndimage.median_filter(np.where(missing, 0, joined), SPIKE_SAMPLES)
        median[missing] = np.nan
        return median[SPIKE_SAMPLES // 2 : -(SPIKE_SAMPLES // 2)]

    def _shows_small_beats(self, trace: Trace, lead: Lead, faint_below: float) -> bool:
        if not trace.envelope[-HUSH:].max() < faint_below:
            return False
        start = longest_run(trace.envelope < faint_below)[0] + AFTER
        return self._former.found_small(trace, start, self._counted_s if lead.rate else ())

    def _is_flat(self, trace: Trace, loudest: float) -> bool:
        small = self._in_millivolts and loudest < FLAT_PEAK_MV and self._disturbance.roughness < FLAT_RMS_MV
        return small and bool(trace.samples[-LATEST:].std() < FLAT_RMS_MV)


def longest_run(flags: NDArray[np.bool_]) -> tuple[int, int]:
    """Start and end of the longest unbroken run that reaches into the last tick."""
    breaks = np.concatenate(([-1], np.flatnonzero(~flags), [len(flags)]))
    lengths = np.where(breaks[1:] > len(flags) - TICK, breaks[1:] - breaks[:-1], 0)
    longest = int(lengths.argmax())
    return int(breaks[longest]) + 1, int(breaks[longest + 1])


def _is_peaked(envelope: Samples, least: float) -> bool:
    lower_peak = min(envelope[-TICK:].max(), envelope[-LATEST:-TICK].max())
    return bool(lower_peak > least and lower_peak > PEAKED_TIMES * np.median(envelope[-LATEST:]))


def _drifts_like_skin(samples: Samples) -> bool:
    power = np.abs(fft.rfft(samples)) ** 2
    skin, amplifier = (power[int(low * WINDOW_S) : high * WINDOW_S].mean() for low, high in (SKIN_HZ, AMPLIFIER_HZ))
    return bool(skin > SKIN_TIMES * amplifier)
