"""Cross-checks that turn a zero which other sensors belie into unknown, before any rule sees it."""

import math
from dataclasses import replace

from shared.assessment.schema import Safeguards
from shared.vocabulary import FASTEST_GASPING, REPORT_PERIOD_S, Indicator, Posture, Status, Vitals

ARREST_SIGNS = frozenset({Indicator.ASYSTOLE, Indicator.FIBRILLATION})
# A strap that works loose can drag on the band for a few breaths after its electrodes have lifted.
STRAP_SLIP_S = 20
# To a band, the first breaths after it is put back look like gasps after apnoea, and it counts them as so few.
REFITTING_S = 20


class CrossCheck:
    def __init__(self, safeguards: Safeguards) -> None:
        self.safeguards = safeguards
        self._leads_off_at: int | None = None
        self._still_since: float | None = None
        self._strap_off_at = -math.inf

    def apply(self, t: int, vitals: Vitals) -> Vitals:
        if self.safeguards.doubt_still_band_with_leads_off and self._strap_is_off(t, vitals):
            vitals = replace(vitals, breathing_rate=None, breathing_status=Status.LEADS_OFF, breathless_s=None)
            self._strap_off_at = t
        elif t - self._strap_off_at <= REFITTING_S and 0 < (vitals.breathing_rate or 0) < FASTEST_GASPING:
            vitals = replace(vitals, breathing_rate=None, breathing_status=Status.STARTING)
        if self.safeguards.doubt_zero_rate_while_walking and vitals.gait and vitals.posture is Posture.UPRIGHT:
            vitals = _doubt_zeros(vitals)
        return vitals

    def _strap_is_off(self, t: int, vitals: Vitals) -> bool:
        if vitals.heart_rate or vitals.signs & ARREST_SIGNS:
            self._leads_off_at = None
        elif vitals.heart_status is Status.LEADS_OFF and self._leads_off_at is None:
            self._leads_off_at = t
        if vitals.breathing_rate:
            self._still_since = None
        if vitals.breathing_rate != 0:
            return False
        if self._still_since is None:
            self._still_since = t - (vitals.breathless_s or REPORT_PERIOD_S)
        return self._leads_off_at is not None and self._still_since <= self._leads_off_at + STRAP_SLIP_S


def _doubt_zeros(vitals: Vitals) -> Vitals:
    """Nobody walks without a heartbeat."""
    if vitals.heart_rate == 0 or vitals.signs & ARREST_SIGNS:
        vitals = replace(vitals, heart_rate=None, heart_status=Status.FAULT, signs=vitals.signs - ARREST_SIGNS)
    if vitals.breathing_rate == 0:
        vitals = replace(vitals, breathing_rate=None, breathing_status=Status.FAULT, breathless_s=None)
    return vitals
