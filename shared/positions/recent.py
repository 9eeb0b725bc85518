"""The ranges of the last few seconds, brought to one moment. Hubs measure at different times while people move."""

from collections import deque
from collections.abc import Mapping

from shared.positions.ranges import Range

FRESH_S = 5.0  # Two surveys and a little over.
LEAST_SPAN_S, LONGEST_SPAN_S = 1.0, 12.0  # Over which a rate of change is taken.
STEADY_M_S = 0.7  # Two rates of change this close are a real movement, and no blocked reading.
WANDER_M_S = 0.15
UNKNOWN_M_S, FASTEST_M_S = 0.5, 3.0  # Allowed for before a rate is known, and at most.


class RecentRanges:
    def __init__(self) -> None:
        self._readings: dict[tuple[str, str], deque[tuple[float, float]]] = {}

    def add(self, hub: str, ranges_m: Mapping[str, float], at: float) -> None:
        for peer, range_m in ranges_m.items():
            if Range(hub, peer, range_m).usable:
                readings = self._readings.setdefault((hub, peer), deque(maxlen=3))
                if readings and at - readings[-1][0] < LEAST_SPAN_S:
                    readings.pop()
                readings.append((at, range_m))

    def at(self, moment: float, now: float) -> list[Range]:
        """For each pair, the newer of its two ends' readings, carried to `moment`."""
        self._readings = {pair: seen for pair, seen in self._readings.items() if now - seen[-1][0] <= LONGEST_SPAN_S}
        newest: dict[frozenset[str], tuple[str, str]] = {}
        for pair, seen in sorted(self._readings.items(), key=lambda item: item[1][-1][0]):
            if now - seen[-1][0] <= FRESH_S:
                newest[frozenset(pair)] = pair
        return [Range(*pair, *_carried(self._readings[pair], moment)) for pair in newest.values()]


def _carried(readings: deque[tuple[float, float]], moment: float) -> tuple[float, float]:
    """The range at that moment, and how far out that may be."""
    at, range_m = readings[-1]
    ahead_s = moment - at
    if len(readings) < 3:
        return range_m, abs(ahead_s) * UNKNOWN_M_S
    (first_at, first_m), (second_at, second_m), _ = readings
    earlier_m_s, later_m_s = (second_m - first_m) / (second_at - first_at), (range_m - second_m) / (at - second_at)
    change_m_s = abs(later_m_s - earlier_m_s)
    if change_m_s <= STEADY_M_S:
        return max(0.01, range_m + later_m_s * ahead_s), abs(ahead_s) * (WANDER_M_S + change_m_s / 2)
    return range_m, abs(ahead_s) * min(FASTEST_M_S, UNKNOWN_M_S + abs(later_m_s) / 2)
