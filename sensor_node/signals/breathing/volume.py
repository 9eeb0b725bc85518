"""Turns the chest bands into one flow of air, with the wearer's steps taken out."""

import numpy as np

from sensor_node.signals.canceller import Canceller
from sensor_node.signals.motion import MOTION_RATE_HZ, Motion
from sensor_node.signals.streaming import Resampler
from shared.samples import Block, Channel, Channels, Samples
from shared.vocabulary import REPORT_PERIOD_S

BAND_RATE_HZ = MOTION_RATE_HZ / 2
LONGEST_BRIDGED_S = 0.5  # A shorter dropout cannot hide a breath.
DEAD_AFTER_S = 8  # Exactly constant. A deep slow breath can hold an amplifier at its rail for less.
CANCELLER_TAPS = 8  # 0.64 s on each axis: soft tissue and kit follow a jolt well within that.
CANCELLER_FADING = 0.93  # A memory of about 30 s.


class _Band:
    def __init__(self, channel: Channel) -> None:
        self._resampler = Resampler(channel.rate_hz, BAND_RATE_HZ)
        self._last = np.nan
        self._constant_s = DEAD_AFTER_S  # It has to move once to be believed.

    def changes(self, raw: Samples) -> Samples | None:
        """From each sample to the next, or None when the band is not working."""
        varies = len(raw) > 0 and np.fmin.reduce(raw) < np.fmax.reduce(raw)
        self._constant_s = 0 if varies else self._constant_s + REPORT_PERIOD_S
        stretch = self._resampler.update(raw if self._constant_s < DEAD_AFTER_S else np.full(len(raw), np.nan))
        known = ~np.isnan(stretch)
        if len(stretch) - np.count_nonzero(known) > LONGEST_BRIDGED_S * BAND_RATE_HZ:
            self._last = np.nan
            return None
        if not known.all():
            stretch = np.interp(np.arange(len(stretch)), np.flatnonzero(known), stretch[known])
        before, self._last = self._last, stretch[-1]
        return stretch - np.concatenate(([stretch[0] if np.isnan(before) else before], stretch[:-1]))


class FlowMeter:
    """Gives the change of volume at each sample. Changes carry no offset, so a band can fail or return without a step.

    Rib and belly bands are summed, so a chest that heaves against a blocked airway, moving no air, reads as still.
    """

    def __init__(self, bands: Channels) -> None:
        self._bands = {channel.name: _Band(channel) for channel in bands}
        self._canceller = Canceller(references=3, taps=CANCELLER_TAPS, fading=CANCELLER_FADING)
        self._last_acceleration: Samples | None = None

    def update(self, tick: Block, motion: Motion) -> Samples | None:
        """One tick at BAND_RATE_HZ, or None when no band works."""
        working = [each for name, band in self._bands.items() if (each := band.changes(tick[name])) is not None]
        jerks = self._jerks(motion)
        if not working:
            return None
        flow: Samples = np.add.reduce(working)
        # At rest the accelerometer feels the breathing itself, and would cancel that.
        return self._canceller.update(flow, jerks) if motion.moving and jerks is not None else flow

    def _jerks(self, motion: Motion) -> Samples | None:
        if motion.acceleration is None:
            self._last_acceleration = None
            return None
        halved = (motion.acceleration[::2] + motion.acceleration[1::2]) / 2
        before = halved[:1] if self._last_acceleration is None else self._last_acceleration
        self._last_acceleration = halved[-1:]
        return halved - np.concatenate((before, halved[:-1]))
