"""Cuts blocks of any size into exact 2 s ticks, which is why no stage can depend on how its samples arrived."""

from collections.abc import Iterator

import numpy as np

from sensor_node.signals.streaming import samples_by
from shared.samples import Block, Channel, Channels, Samples
from shared.vocabulary import REPORT_PERIOD_S

MAX_LAG_S = 10  # A channel this far behind the others is left behind, before a display gives the node up for silent.
ABSURD = 1e12  # Beyond any converter's range, and still safe to raise to the fourth power.


class _Queue:
    """The samples of one channel that no tick has taken yet."""

    def __init__(self, channel: Channel) -> None:
        self.rate_hz = channel.rate_hz
        self.received = 0
        self.taken = 0
        self._waiting: Samples = np.empty(0)

    def add(self, samples: Samples) -> None:
        too_late = max(0, self.taken - self.received)
        self.received += len(samples)
        fresh = np.array(samples[too_late:], dtype=np.float64)
        fresh[np.abs(fresh) >= ABSURD] = np.nan
        self._waiting = np.concatenate((self._waiting, fresh)) if len(self._waiting) else fresh

    def take_until(self, t: int) -> Samples:
        due = samples_by(t, self.rate_hz) - self.taken
        self.taken += due
        tick, self._waiting = self._waiting[:due], self._waiting[due:]
        return tick if len(tick) == due else np.concatenate((tick, np.full(due - len(tick), np.nan)))

    def reaches(self, t: int) -> bool:
        return self.received >= samples_by(t, self.rate_hz)

    def has_passed(self, t: int) -> bool:
        """Whether its own samples show that `t` has come. One that owes nothing yet shows nothing."""
        return self.received > self.taken and self.reaches(t)


class TickCutter:
    """Waits for every channel, unless one stalls: then it reads as missing and the rest carry on."""

    def __init__(self, channels: Channels) -> None:
        self._queues = {channel.name: _Queue(channel) for channel in channels}
        self.t = 0  # The end of the last tick given out.

    def add(self, block: Block) -> None:
        for name, samples in block.items():
            self._queues[name].add(samples)

    def ticks(self, *, ending: bool = False) -> Iterator[Block]:
        """The ticks that are complete. When the input is `ending`, no channel is waited for."""
        while self._is_due(self.t + REPORT_PERIOD_S, ending):
            self.t += REPORT_PERIOD_S
            yield {name: queue.take_until(self.t) for name, queue in self._queues.items()}

    def _is_due(self, t: int, ending: bool) -> bool:
        queues = self._queues.values()
        if not any(queue.has_passed(t) for queue in queues):
            return False
        if ending or all(queue.reaches(t) or queue.received < queue.taken for queue in queues):
            return True
        return any(queue.received / queue.rate_hz >= t + MAX_LAG_S for queue in queues)
