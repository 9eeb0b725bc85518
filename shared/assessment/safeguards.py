"""Cross-checks that turn a zero which other sensors belie into unknown, before any rule sees it."""

from dataclasses import replace

from shared.assessment.schema import Safeguards
from shared.vocabulary import REPORT_PERIOD_S, Indicator, Posture, Status, Vitals

ARREST_SIGNS = frozenset({Indicator.ASYSTOLE, Indicator.FIBRILLATION})
# A strap that works loose can drag on the band for a few breaths after its electrodes have lifted.
STRAP_SLIP_S = 20


class CrossCheck:
    def __init__(self, safeguards: Safeguards) -> None:
        self.safeguards = safeguards
        self._leads_off_at: int | None = None
        self._still_since: float | None = None

    def apply(self, t: int, vitals: Vitals) -> Vitals:
        if self.safeguards.doubt_zero_rate_while_walking and vitals.gait and vitals.posture is Posture.UPRIGHT:
            vitals = _doubt_zeros(vitals)
        if self.safeguards.doubt_still_band_with_leads_off and self._strap_is_off(t, vitals):
            vitals = replace(vitals, breathing_rate=None, breathing_status=Status.LEADS_OFF, breathless_s=None)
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
