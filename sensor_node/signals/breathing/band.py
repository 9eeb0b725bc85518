"""Breathing from a chest band: when to give a rate, when to say that it has stopped, and when to say neither."""

from dataclasses import dataclass
from statistics import median

import numpy as np

from sensor_node.signals.breathing.breaths import Breaths, Chest, find_breaths, in_out_ratio, read_chest
from sensor_node.signals.breathing.volume import BAND_RATE_HZ
from shared.samples import Samples
from shared.vocabulary import REPORT_PERIOD_S, Status

KEPT_S = 48  # Holds three breaths at any rate short of apnoea.
RATE_OVER_S = 32
APNOEA_S = 20
UNKNOWN_AFTER_S = 30  # Without a run of consistent breaths.
FASTEST_RATE = 70

STILL_SHARE = 0.15  # Of the usual depth. The heartbeat's ripple reaches about half of this.
RIPPLE_SHARE = 0.6  # Until the usual depth is known, a breath must move the band by this much of the ripple.
LEARNING_RATE = REPORT_PERIOD_S / 300  # The usual depth follows the last five minutes at rest.
RELEARNING = 0.97

RUN_BREATHS = 5
EVEN_INTERVALS, EVEN_DEPTHS = 1.5, 2.5  # In a consistent run, the greatest over the least.
PURE_TO_START, PURE_TO_KEEP = 0.7, 0.35
FASTEST_FAINT_RATE = 36  # Anything faint and faster could be the heart.
OVERDUE = 2.0  # After this many of the longest interval, the wait itself lowers the rate.


@dataclass(frozen=True, slots=True, kw_only=True)
class Breathing:
    rate: float | None = None
    status: Status = Status.NO_SENSOR
    derived: bool = False  # The rate, or the failure to find one, comes from the beats.
    breathless_s: float | None = None
    depth: float | None = None  # 1 is this wearer's usual.
    in_out_ratio: float | None = None


class BandBreathing:
    def __init__(self) -> None:
        self._flow: Samples = np.empty(0)
        self._usual_depth: float | None = None
        self._inconsistent_s = UNKNOWN_AFTER_S

    def update(self, flow: Samples | None, heart_rate: float | None, *, moving: bool) -> Breathing:
        """`flow` is None from a band that is not working."""
        if flow is None:
            self._flow, self._inconsistent_s = np.empty(0), UNKNOWN_AFTER_S
            return Breathing(status=Status.LEADS_OFF)
        self._flow = np.concatenate((self._flow, flow))[-round(KEPT_S * BAND_RATE_HZ) :]
        self._inconsistent_s += REPORT_PERIOD_S
        chest = read_chest(self._flow, heart_rate)
        floor = STILL_SHARE * self._usual_depth if self._usual_depth else RIPPLE_SHARE * chest.ripple
        still_s = chest.still_s(floor)
        if still_s >= APNOEA_S:
            return self._stopped(chest, still_s)
        return self._breathing(chest, find_breaths(chest.smooth, floor), still_s, moving)

    def _stopped(self, chest: Chest, still_s: float) -> Breathing:
        faint = find_breaths(chest.smooth[-round(still_s * BAND_RATE_HZ) :], 0.0)
        if self._usual_depth and _is_consistent(faint, chest) and 60 / median(faint.intervals_s) < FASTEST_FAINT_RATE:
            # Either the breaths are very shallow or the band has slackened. It is not apnoea, nor a rate to trust yet.
            self._usual_depth *= RELEARNING
            return Breathing(status=Status.WEAK)
        self._inconsistent_s = 0  # The first breaths after it count at once.
        return Breathing(rate=0.0, status=Status.OK, breathless_s=still_s, depth=0.0)

    def _breathing(self, chest: Chest, breaths: Breaths, still_s: float, moving: bool) -> Breathing:
        if still_s < APNOEA_S / 2 and _is_consistent(breaths, chest):
            self._inconsistent_s = 0
            self._learn(median(breaths.depths[-RUN_BREATHS:]), moving)
        quiet = still_s > REPORT_PERIOD_S  # A chest at rest leaves only noise, and that is no fault of the band.
        readable = self._inconsistent_s < UNKNOWN_AFTER_S and (quiet or chest.purity > PURE_TO_KEEP)
        rate = _rate(breaths, len(self._flow)) if readable else None
        if rate is None or rate > FASTEST_RATE or self._usual_depth is None:
            starting = len(self._flow) < UNKNOWN_AFTER_S * BAND_RATE_HZ
            return Breathing(status=Status.STARTING if starting else Status.MOVING if moving else Status.NOISY)
        return Breathing(
            rate=rate,
            status=Status.OK,
            breathless_s=still_s,
            depth=median(breaths.depths[-3:]) / self._usual_depth,
            in_out_ratio=None if moving else in_out_ratio(chest.detailed, breaths.peaks[-RUN_BREATHS - 1 :]),
        )

    def _learn(self, depth: float, moving: bool) -> None:
        if self._usual_depth is None:
            self._usual_depth = depth
        elif not moving:
            self._usual_depth *= (depth / self._usual_depth) ** LEARNING_RATE


def _is_consistent(breaths: Breaths, chest: Chest) -> bool:
    """Noise also wanders up and down, but seldom in even steps of even size. The fewer, the more even they must be."""
    intervals_s, depths = breaths.intervals_s[1 - RUN_BREATHS :], breaths.depths[1 - RUN_BREATHS :]
    if len(intervals_s) < 2 or chest.purity < PURE_TO_START:
        return False
    strictness = (len(intervals_s) - 1) / (RUN_BREATHS - 2)
    even_steps = max(intervals_s) < EVEN_INTERVALS**strictness * min(intervals_s)
    return even_steps and max(depths) < EVEN_DEPTHS * min(depths)


def _rate(breaths: Breaths, now: int) -> float | None:
    recent = sum(peak >= now - RATE_OVER_S * BAND_RATE_HZ for peak in breaths.peaks)
    intervals_s = breaths.intervals_s[-max(recent - 1, 2) :]
    if not intervals_s:
        return None
    waiting_s = (now - breaths.peaks[-1]) / BAND_RATE_HZ
    if waiting_s > OVERDUE * max(intervals_s):
        intervals_s.append(waiting_s)
    return 60 * len(intervals_s) / sum(intervals_s)
