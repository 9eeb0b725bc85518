"""Asystole: every working lead is silent. How long it takes to be sure depends on what came before the silence."""

from collections.abc import Sequence

import numpy as np

from sensor_node.signals.arrest.former_beats import SILENT_SHARE
from sensor_node.signals.arrest.silence import Silence, longest_run
from sensor_node.signals.ecg.result import ECG_RATE_HZ
from sensor_node.signals.pulse.stage import Circulation
from shared.vocabulary import REPORT_PERIOD_S

PAUSE_S = 3.7  # Beats 4 s apart leave this much between one's peak and the next one's start, with a little to spare.
LONG_PAUSE_S = 16  # Needed when noise came before the silence, or no beat was ever seen.
WITNESSED_SHARE = 0.5  # Silence need not be as deep when the pulse has vanished with the beats.
BEAT_SAMPLES = round(0.45 * ECG_RATE_HZ)  # From a QRS to the end of its T wave.


class AsystoleWatch:
    def __init__(self) -> None:
        self._silent_s = self._flat_s = 0.0
        self._was_disturbed = False

    def update(self, leads: Sequence[Silence], pulse: Circulation, after_heart: bool, in_arrest: bool) -> bool:
        """`leads` are those with contact. `after_heart` says that beats or fibrillation were seen lately."""
        self._silent_s = self._pause_s(leads, WITNESSED_SHARE if pulse.vanished else SILENT_SHARE)
        flat = pulse.pulseless and bool(leads) and all(lead.on_skin for lead in leads)
        self._flat_s = self._flat_s + REPORT_PERIOD_S if flat else 0
        if any(lead.small_beats for lead in leads):
            self._silent_s = self._flat_s = 0
        if self._flat_s >= LONG_PAUSE_S:
            return True
        # The beats that end a disturbance do not vouch for the silence before them.
        disturbed, self._was_disturbed = self._was_disturbed, all(lead.disturbed for lead in leads)
        believable = not (all(lead.rough for lead in leads) if in_arrest else disturbed or self._was_disturbed)
        return believable and self._silent_s >= (PAUSE_S if after_heart else LONG_PAUSE_S)

    def _pause_s(self, leads: Sequence[Silence], share: float) -> float:
        """The longest time without a beat that reaches into this tick. One lead's tall P waves are outvoted."""
        known = [lead.loudness for lead in leads if lead.loudness is not None]
        if not known:
            return 0.0
        loudness = known[0] if len(known) == 1 else np.sqrt(np.square(known).sum(axis=0) / len(known))
        start, end = longest_run(loudness < share)
        if start == 0 and end == len(loudness):
            return max(self._silent_s + REPORT_PERIOD_S, end / ECG_RATE_HZ)
        last_beat = loudness[max(start - BEAT_SAMPLES, 0) : start][::-1]
        return (end - start + (int(last_beat.argmax()) if len(last_beat) else 0)) / ECG_RATE_HZ
