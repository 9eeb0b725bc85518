"""Asystole: every working lead is silent. How long it takes to be sure depends on what came before the silence."""

from collections.abc import Sequence

import numpy as np

from sensor_node.signals.arrest.former_beats import FAINT_SHARE, SILENT_SHARE
from sensor_node.signals.arrest.silence import Silence
from sensor_node.signals.arrest.trace import longest_quiet
from sensor_node.signals.ecg.result import ECG_RATE_HZ
from sensor_node.signals.pulse.stage import Circulation
from shared.samples import Samples
from shared.vocabulary import REPORT_PERIOD_S

PAUSE_S = 3.7  # Beats 4 s apart leave this much between one's peak and the next one's start, with a little to spare.
FAINT_PAUSE_S = 7.5  # With tall P waves, pacing spikes or some noise left, in which no beat can be found.
MUTED_PAUSE_S = 8  # When the gain may have dropped. By then small beats would have been found.
LONG_PAUSE_S = 16  # When noise came before the silence, or no beat was ever seen.
# When the pulse has vanished with the beats, the silence need not be as deep or as long.
WITNESSED_SHARE, WITNESSED_PAUSE_S = 0.5, 3.4
BEAT_SAMPLES = round(0.45 * ECG_RATE_HZ)  # From a QRS to the end of its T wave.


class AsystoleWatch:
    def __init__(self) -> None:
        self._silent_s = self._faint_s = self._flat_s = 0.0
        self._was_disturbed = False

    def update(self, leads: Sequence[Silence], pulse: Circulation, after_heart: bool, in_arrest: bool) -> bool:
        """`leads` are those with contact. `after_heart` says that beats or fibrillation were seen lately."""
        self._time(leads, pulse)
        believable = self._is_believable(leads, in_arrest)
        if self._flat_s >= LONG_PAUSE_S:
            return True
        if not believable:
            return False
        if not after_heart:
            return self._silent_s >= LONG_PAUSE_S
        if all(lead.muted for lead in leads) and not (in_arrest or pulse.vanished):
            return self._silent_s >= MUTED_PAUSE_S
        if self._silent_s >= (WITNESSED_PAUSE_S if pulse.vanished else PAUSE_S):
            return True
        # In an arrest, faint waves are more likely to be what is left of fibrillation.
        low = all(lead.low for lead in leads if lead.loudness is not None)
        return low and not in_arrest and self._faint_s >= FAINT_PAUSE_S

    def _time(self, leads: Sequence[Silence], pulse: Circulation) -> None:
        # A drop in gain leaves the pulse as it was.
        if any(lead.beating or (lead.small_beats and (lead.muted or not pulse.vanished)) for lead in leads):
            self._silent_s = self._faint_s = self._flat_s = 0
            return
        loudness = _joint_loudness(leads)
        self._silent_s = _pause_s(loudness, WITNESSED_SHARE if pulse.vanished else SILENT_SHARE, self._silent_s)
        self._faint_s = _pause_s(loudness, FAINT_SHARE, self._faint_s)
        flat = pulse.pulseless and bool(leads) and all(lead.on_skin for lead in leads)
        self._flat_s = self._flat_s + REPORT_PERIOD_S if flat else 0

    def _is_believable(self, leads: Sequence[Silence], in_arrest: bool) -> bool:
        """The beats that end a disturbance do not vouch for the silence before them. An arrest is full of jolts."""
        was_disturbed, self._was_disturbed = self._was_disturbed, all(lead.disturbed for lead in leads)
        return not (all(lead.rough for lead in leads) if in_arrest else was_disturbed or self._was_disturbed)


def _joint_loudness(leads: Sequence[Silence]) -> Samples | None:
    """The root mean square, so that one lead's tall P waves are outvoted."""
    known = [lead.loudness for lead in leads if lead.loudness is not None]
    if len(known) < 2:
        return known[0] if known else None
    return np.asarray(np.sqrt(np.square(known).sum(axis=0) / len(known)))


def _pause_s(loudness: Samples | None, share: float, before_s: float) -> float:
    """The longest time since a beat that reaches into this tick. `before_s` is what it was a tick ago."""
    if loudness is None:
        return 0.0
    start, end = longest_quiet(loudness, share)
    if start == 0 and end == len(loudness):
        return max(before_s + REPORT_PERIOD_S, end / ECG_RATE_HZ)
    last_beat = loudness[max(start - BEAT_SAMPLES, 0) : start][::-1]
    return (end - start + (int(last_beat.argmax()) if len(last_beat) else 0)) / ECG_RATE_HZ
