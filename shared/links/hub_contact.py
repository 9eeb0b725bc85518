"""A display's dealings with one hub: its clock, its commands, and which of its records are new."""

import asyncio
import math
import secrets
from collections.abc import Callable
from dataclasses import dataclass

from shared.clock import Clock
from shared.links import documents, records, topics
from shared.links.connection import Connection
from shared.links.documents import LATEST_TIME, Reply, Request, Status
from shared.links.freshness import HubClock
from shared.links.limits import MalformedError
from shared.links.sequences import SequenceSet
from shared.links.topics import Kind
from shared.links.uptime import uptime_s
from shared.messages import Answer, Command, HubStatus, Origin

CLOCK_PERIOD_S = 120.0  # Drift adds 24 ms to every age in this time.
CLOCK_RETRY_S = 1.0
SUSPICIOUS_AGE_S = 0.25  # A live record that seems this old may only mean that the last round trip was slow.
HOLD_S = 3.0  # Records wait this long for the hub's clock, and then go on with no known age.
MAX_HELD = 10_000
ORDER_LIFE_S = 5.0
ANSWER_WAIT_S = 20.0  # The hub may have to try its radio several times.
OUTBOXES_KEPT = 8


@dataclass(frozen=True, slots=True)
class Arrival:
    """A record as it came, repeats and unreadable ones included."""

    origin: Origin
    record: bytes
    message: records.Heard | None
    new: bool


_Waiting = tuple[int, int, records.Stamp, bytes]


class HubContact:
    def __init__(
        self, squad: str, hub: str, device: str, connection: Connection, clock: Clock, arrive: Callable[[Arrival], None]
    ) -> None:
        self.squad, self.hub = squad, hub
        self.status: Status | None = None
        self.online = True
        self._requests_topic = topics.display_to_hub(squad, device, Kind.REQUEST, hub)
        self._connection, self._clock, self._arrive = connection, clock, arrive
        self._hub_clock = HubClock()
        self._skew_s = 0.0  # This display's date and time, less the hub's.
        self._asked_at = self._answered_at = -math.inf
        self._pending: dict[str, tuple[float, asyncio.Future[Reply] | None]] = {}
        self._held: list[_Waiting] = []
        self._hold_timer: asyncio.TimerHandle | None = None
        self._seen: dict[int, SequenceSet] = {}

    def hub_status(self, retained: bool) -> HubStatus | None:
        if self.status is None:
            return None
        return HubStatus(squad=self.squad, hub=self.hub, online=self.online, retained=retained, **dict(self.status))

    def take_batch(self, payload: bytes) -> None:
        outbox, entries = records.unpack_batch(payload)
        now = uptime_s()
        for sequence, stamp, record in entries:
            age_s = self._hub_clock.age_s(stamp.boot, stamp.uptime_s, now)
            if age_s > SUSPICIOUS_AGE_S or now - self._answered_at > CLOCK_PERIOD_S:
                self.ask_clock()
            if age_s == math.inf or self._held:
                self._hold((outbox, sequence, stamp, record))
            else:
                self._deliver(outbox, sequence, stamp, record, age_s)

    def take_reply(self, payload: bytes) -> None:
        reply = documents.decode(Reply, payload)
        if reply.id not in self._pending:
            return
        asked_at, waiter = self._pending.pop(reply.id)
        self._hub_clock.learn(reply.boot, reply.uptime_s, asked_at)
        self._answered_at = uptime_s()
        self._skew_s = self._clock.unix() - reply.time
        self.release()
        if waiter is not None and not waiter.done():
            waiter.set_result(reply)

    def ask_clock(self) -> None:
        now = uptime_s()
        if now - self._asked_at >= CLOCK_RETRY_S:
            self._asked_at = now
            self._send(None, None)

    async def command(self, command: Command) -> Answer:
        if not self._connection.up:
            return Answer(False, "no link to the broker")
        # Asking for the clock first shows that the hub is there, and lets the order carry its own expiry.
        reply = await self._request(None, ORDER_LIFE_S)
        if reply is None:
            return Answer(False, f"{self.hub} does not answer")
        reply = await self._request(
            documents.order_for(command, reply.boot, reply.uptime_s + ORDER_LIFE_S), ANSWER_WAIT_S
        )
        if reply is None or reply.answer is None:
            return Answer(False, f"{self.hub} did not say whether it was done")
        return reply.answer

    def release(self) -> None:
        """Pass on the records that were waiting for the hub's clock."""
        if self._hold_timer is not None:
            self._hold_timer.cancel()
        held, self._held, self._hold_timer = self._held, [], None
        for outbox, sequence, stamp, record in held:
            self._deliver(
                outbox, sequence, stamp, record, self._hub_clock.age_s(stamp.boot, stamp.uptime_s, uptime_s())
            )

    def _hold(self, waiting: _Waiting) -> None:
        self._held.append(waiting)
        if len(self._held) >= MAX_HELD:
            self.release()
        elif self._hold_timer is None:
            self._hold_timer = asyncio.get_running_loop().call_later(HOLD_S, self.release)

    async def _request(self, order: documents.Order | None, wait_s: float) -> Reply | None:
        waiter: asyncio.Future[Reply] = asyncio.get_running_loop().create_future()
        self._send(order, waiter)
        await asyncio.wait([waiter], timeout=wait_s)
        return waiter.result() if waiter.done() else None

    def _send(self, order: documents.Order | None, waiter: asyncio.Future[Reply] | None) -> None:
        now = uptime_s()
        self._pending = {key: sent for key, sent in self._pending.items() if now - sent[0] <= ANSWER_WAIT_S}
        request = Request(id=secrets.token_hex(8), order=order)
        self._pending[request.id] = now, waiter
        self._connection.publish(self._requests_topic, documents.encode(request))

    def _deliver(self, outbox: int, sequence: int, stamp: records.Stamp, record: bytes, real_age_s: float) -> None:
        now, age_s = self._clock.unix(), real_age_s * self._clock.speed
        time = now - age_s if age_s < math.inf else min(now, stamp.time + self._skew_s)
        time = min(max(time, 0.0), LATEST_TIME)
        origin = Origin(squad=self.squad, hub=self.hub, outbox=outbox, sequence=sequence, time=time, age_s=age_s)
        try:
            message = records.unpack(record, origin)
        except MalformedError:
            message = None
            self._connection.gate.refuse(self.hub, "malformed")
        self._arrive(Arrival(origin, record, message, self._seen_in(outbox).add(sequence)))

    def _seen_in(self, outbox: int) -> SequenceSet:
        if outbox not in self._seen:
            self._seen[outbox] = SequenceSet()
            if len(self._seen) > OUTBOXES_KEPT:
                del self._seen[next(iter(self._seen))]
        return self._seen[outbox]
