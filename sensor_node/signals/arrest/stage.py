"""Weighs every lead, the pulse and the wearer's movement, and says whether the heart has stopped.

An arrest is raised on strong evidence and then held on weaker, since a dying heart passes through rhythms that are
neither fibrillation nor silence. The hold is earned: a brief alarm lapses in seconds, and a long one lasts through
chest compressions and shocks, until organised beats return.
"""

from dataclasses import dataclass
from enum import Enum, auto

from sensor_node.signals.arrest.asystole import AsystoleWatch
from sensor_node.signals.arrest.fibrillation import MOST_ODDS, FibrillationWatch
from sensor_node.signals.arrest.silence import Silence, SilenceWatch
from sensor_node.signals.ecg.result import Ecg, Lead
from sensor_node.signals.motion import Motion
from sensor_node.signals.pulse.stage import Circulation
from shared.samples import Block, Channel, Channels, Kind, Samples
from shared.vocabulary import REPORT_PERIOD_S

# The log-odds of fibrillation add up from tick to tick, less a toll that lets doubt die away.
ODDS_TOLL = 1.0
ODDS_TO_RAISE = 6.0  # Two plain windows, or three fair ones.
ODDS_TO_RAISE_COLD = 12.0  # Fibrillation follows beats. What follows noise is more often noise.
ODDS_KEPT_UNDER_A_PULSE = 3.0  # The last pulses arrive after fibrillation has begun.
ODDS_TO_SUSPECT = 1.0
ODDS_TO_HOLD = 0.0
ODDS_OF_BEATS = -2.0
ORGANISED_QUALITY, ORGANISED_LIKENESS = 0.6, 0.8
RECENT_S = 10  # How long ago beats may have been seen, for what follows to be taken as the heart's doing.
HOLD_EARNED_S = 4  # By each tick of strong evidence.
LONGEST_HOLD_S = 90
ORGANISED_S = 6  # Beats must last this long to end a hold, or half of the hold if that is less.
DISPUTED_S = 12  # Faint waves that are counted for this long may be P waves, or beats on a poor lead.
PROBATION_S, PROBATION_QUALITY = 30, 0.9  # Fibrillation can mimic beats, so those just after it must be plain.
ESTABLISHED_S = 16  # Of hold. Until then a pulse, steps or a disturbance explains the alarm away.


class Finding(Enum):
    NONE = auto()
    SUSPECT = auto()  # It may be fibrillation, so the ECG's rate cannot be trusted.
    ASYSTOLE = auto()
    FIBRILLATION = auto()
    CONFLICT = auto()  # An arrest, yet with a steady count, a pulse or steps: chest compressions make all three.


@dataclass(frozen=True, slots=True)
class _View:
    silence: Silence
    odds: float | None  # Log-odds of fibrillation.
    beating: bool  # Beats of the former size are counted, and look nothing like fibrillation.
    organised: bool  # They are counted clearly, or have the wearer's shape, or stand over a quiet baseline.


@dataclass(frozen=True, slots=True, kw_only=True)
class _Stance:
    learning: bool  # There is no doubt about the rhythm.
    fibrillating: bool
    wary: bool  # An arrest is held, or has only just ended.


class _LeadWatch:
    def __init__(self, channel: Channel) -> None:
        self.name = channel.name
        self._silence = SilenceWatch(in_millivolts=channel.unit == "mV")
        self._fibrillation = FibrillationWatch()

    def update(self, lead: Lead, raw: Samples, motion: Motion, stance: _Stance) -> _View | None:
        """None for a lead that is off."""
        silence = self._silence.update(lead, raw, stance.learning, stance.fibrillating)
        odds = self._fibrillation.update(lead, motion, stance.wary)
        if not lead.contact:
            return None
        full_size = silence.small_beats or not silence.faint
        may_beat = full_size and odds is not None and odds < ODDS_OF_BEATS
        beating = may_beat and bool(lead.rate)
        own_beats = sum(beat.likeness >= ORGANISED_LIKENESS for beat in lead.beats) >= 2
        clear = own_beats or (beating and lead.quality >= ORGANISED_QUALITY) or (silence.peaked and odds == -MOST_ODDS)
        organised = may_beat and clear
        return _View(silence, min(odds, 0) if silence.flat and odds else odds, beating, organised)


class ArrestStage:
    def __init__(self, channels: Channels) -> None:
        self._watches = [_LeadWatch(channel) for channel in channels if channel.kind is Kind.ECG]
        self._asystole = AsystoleWatch()
        self._since_heart_s = self._since_arrest_s = float("inf")
        self._odds_sum = self._hold_s = self._organised_s = self._disputed_s = self._plain_s = 0.0
        self._held = Finding.NONE

    def update(self, tick: Block, ecg: Ecg, pulse: Circulation, motion: Motion) -> Finding:
        views = self._look(tick, ecg, motion)
        odds = _joint_odds(views)
        self._organised_s = self._organised_s + REPORT_PERIOD_S if any(view.organised for view in views) else 0
        disputed = self._hold_s and self._held is Finding.ASYSTOLE and ecg.rate and ecg.quality >= ORGANISED_QUALITY
        self._disputed_s = self._disputed_s + REPORT_PERIOD_S if disputed else 0
        seen = self._see(views, odds, pulse)
        self._since_heart_s = 0 if ecg.rate or seen is not Finding.NONE else self._since_heart_s + REPORT_PERIOD_S
        alive = pulse.beating or motion.gait
        if alive and self._hold_s < ESTABLISHED_S:
            self._hold_s, self._odds_sum = 0, 0 if motion.gait else min(self._odds_sum, ODDS_KEPT_UNDER_A_PULSE)
        elif seen is not Finding.NONE:
            self._held, self._hold_s = seen, min(self._hold_s + HOLD_EARNED_S, LONGEST_HOLD_S)
        else:
            self._hold_s = max(self._hold_s - self._hold_spent_s(views, odds), 0)
        on_probation = self._is_on_probation(views, ecg)
        if self._hold_s and views:
            return Finding.CONFLICT if alive or self._disputed_s >= DISPUTED_S else self._held
        return Finding.SUSPECT if (odds > ODDS_TO_SUSPECT or on_probation) and not motion.gait else Finding.NONE

    def _is_on_probation(self, views: list[_View], ecg: Ecg) -> bool:
        relapsed = self._hold_s > 0 and self._since_arrest_s <= PROBATION_S
        self._since_arrest_s += REPORT_PERIOD_S
        if relapsed or self._hold_s >= ESTABLISHED_S:
            self._since_arrest_s = 0
        plain = ecg.quality >= PROBATION_QUALITY and any(view.odds == -MOST_ODDS for view in views)
        self._plain_s = self._plain_s + REPORT_PERIOD_S if plain else 0
        return self._since_arrest_s <= PROBATION_S and self._plain_s < ORGANISED_S

    def _look(self, tick: Block, ecg: Ecg, motion: Motion) -> list[_View]:
        stance = _Stance(
            learning=not self._hold_s and not self._odds_sum,
            fibrillating=self._hold_s > 0 and self._odds_sum >= ODDS_TO_RAISE,
            wary=self._since_arrest_s <= PROBATION_S,
        )
        leads = zip(self._watches, ecg.leads, strict=True)
        views = [watch.update(lead, tick[watch.name], motion, stance) for watch, lead in leads]
        return [view for view in views if view]

    def _see(self, views: list[_View], odds: float, pulse: Circulation) -> Finding:
        """The strong evidence. Fine fibrillation can be silent too, and is named for what can be treated."""
        after_heart = self._since_heart_s < RECENT_S or self._hold_s > 0
        needed = ODDS_TO_RAISE if after_heart else ODDS_TO_RAISE_COLD
        self._odds_sum = min(max(self._odds_sum + odds - ODDS_TOLL, 0), needed + MOST_ODDS / 2)
        silences = [view.silence for view in views]
        silent = self._asystole.update(silences, pulse, after_heart, in_arrest=self._hold_s >= ESTABLISHED_S)
        if self._odds_sum >= needed and odds > 0:
            return Finding.FIBRILLATION
        return Finding.ASYSTOLE if silent else Finding.NONE

    def _hold_spent_s(self, views: list[_View], odds: float) -> float:
        if self._organised_s >= min(ORGANISED_S, self._hold_s / 2):
            return self._hold_s
        faint = bool(views) and all(view.silence.faint and not view.silence.rough for view in views)
        if odds > ODDS_TO_HOLD or (faint and self._hold_s >= ESTABLISHED_S):
            return 0
        return REPORT_PERIOD_S


def _joint_odds(views: list[_View]) -> float:
    """Fibrillation is on every lead, though noise may hide it on some. Beats on any lead rule it out."""
    if any(view.beating for view in views):
        return -MOST_ODDS
    odds = [view.odds for view in views if view.odds is not None]
    return (max(odds) + sum(odds) / len(odds)) / 2 if odds else 0.0
