"""Follows every ECG lead and takes the best."""

import numpy as np
from scipy import signal

from sensor_node.signals.ecg.conditioning import Conditioner, has_contact
from sensor_node.signals.ecg.result import ECG_RATE_HZ, Beat, Ecg, Lead
from sensor_node.signals.motion import Motion
from sensor_node.signals.streaming import Filter, Window, butterworth
from shared.samples import Block, Channels, Kind, Samples
from shared.vocabulary import REPORT_PERIOD_S, Status


class _LeadTracker:
    def __init__(self, rate_hz: float) -> None:
        self._conditioner = Conditioner(rate_hz)
        self._band = Filter(butterworth(ECG_RATE_HZ, 8, 28))
        self._envelope, self._trace = Window(8 * ECG_RATE_HZ), Window(8 * ECG_RATE_HZ)
        self._now_s, self._settled_s = 0.0, -1.0

    def update(self, raw: Samples) -> Lead:
        self._now_s += REPORT_PERIOD_S
        samples, contact = self._conditioner.update(raw), has_contact(raw)
        trace = np.nan_to_num(self._trace.update(samples))
        band = np.abs(np.nan_to_num(self._envelope.update(self._band.update(samples))))
        floor = max(0.4 * np.median(band.reshape(4, -1).max(axis=1)), 5 * np.median(band))
        peaks = signal.find_peaks(band, height=floor, distance=60)[0]
        times = self._now_s - 8 + peaks / ECG_RATE_HZ - 0.03
        cuts = [trace[max(peak - 25, 0) : peak + 15] for peak in peaks]
        beats = tuple(
            Beat(float(t), float(np.ptp(cut)), float(np.abs(cut).sum()) / ECG_RATE_HZ, float(cut[0]), 0.0, 1.0)
            for t, cut in zip(times, cuts, strict=True)
            if self._settled_s + 0.2 < t < self._now_s - 0.5
        )
        self._settled_s = beats[-1].time_s if beats else self._settled_s
        good = contact and len(times) > 2 and self._now_s - times[-1] < 3
        return Lead(
            samples=samples,
            contact=contact,
            envelope=float(band[-len(samples) :].max()),
            beats=beats,
            last_beat_s=self._settled_s if self._settled_s >= 0 else None,
            rate=float(60 / np.mean(np.diff(times))) if good else None,
            status=Status.OK if good else Status.NOISY if contact else Status.LEADS_OFF,
            quality=float(good),
        )


class EcgStage:
    """Needs at least one ECG among the channels."""

    def __init__(self, channels: Channels) -> None:
        self._trackers = {c.name: _LeadTracker(c.rate_hz) for c in channels if c.kind is Kind.ECG}

    def update(self, tick: Block, motion: Motion) -> Ecg:
        leads = tuple(tracker.update(tick[name]) for name, tracker in self._trackers.items())
        best = max(range(len(leads)), key=lambda index: leads[index].quality)
        lead = leads[best]
        return Ecg(
            leads=leads,
            best=best,
            beats=lead.beats,
            rate=lead.rate,
            status=lead.status,
            quality=lead.quality,
            irregular=False,
        )
