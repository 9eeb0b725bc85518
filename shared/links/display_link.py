"""A handheld's or a station's side of MQTT."""

import asyncio
import dataclasses
import secrets
from collections import Counter, deque
from collections.abc import AsyncIterator, Coroutine, Mapping
from typing import Any, Self

from shared.clock import Clock
from shared.deployment.bundles import DisplayBundle
from shared.links import documents, records, topics
from shared.links.connection import Connection
from shared.links.event_exchange import EventExchange
from shared.links.hub_contact import Arrival, HubContact
from shared.links.topics import Kind
from shared.links.uptime import uptime_s
from shared.messages import Answer, Command, Event, LinkChanged, Message, SendHistory

HISTORY_S = 600  # What a handheld asks each hub for when it joins, and besides its absence when it comes back.
NOTICEABLE_WAIT_S = 0.25  # In scenario seconds. A longer wait for the consumer is added to the age.


class DisplayLink:
    """Use with `async with`. It needs no broker to start, and finds one whenever there is one."""

    def __init__(self, bundle: DisplayBundle, clock: Clock) -> None:
        self.bundle, self.device, self.squads = bundle, bundle.name, bundle.squads
        self._clock = clock
        identifier = f"{bundle.name}-{secrets.token_hex(8)}"
        self._connection = Connection(bundle, identifier, self._filters, self._receive, self._link_changed)
        self._events = EventExchange(bundle, self._connection, self._emit)
        self._hubs: dict[tuple[str, str], HubContact] = {}
        self._greeted: set[HubContact] = set()
        self._complete_until: dict[HubContact, float] = {}  # For each hub whose history has a hole: where it begins.
        self._queue: deque[tuple[Message, float]] = deque()
        self._waiting = asyncio.Event()
        self._tasks: set[asyncio.Task[object]] = set()
        self._failure: BaseException | None = None

    async def __aenter__(self) -> Self:
        self._events.open()
        for loop in (self._connection.run(), self._events.keep_summarising(), self._events.keep_sending()):
            self._start(loop)
        return self

    async def __aexit__(self, *_: object) -> None:
        for task in self._tasks:
            task.cancel()
        try:
            await asyncio.gather(*self._tasks, return_exceptions=True)
        finally:
            for contact in self._hubs.values():
                contact.release()
            self._events.close()

    @property
    def refused(self) -> Counter[str]:
        """Messages and brokers that this display has turned away, by cause."""
        return self._connection.gate.refused

    async def messages(self) -> AsyncIterator[Message]:
        """For one consumer. The events on disk come first, and nothing comes twice."""
        while self._failure is None:
            await self._waiting.wait()
            self._waiting.clear()
            while self._queue:
                message, queued_at = self._queue.popleft()
                waited_s = (uptime_s() - queued_at) * self._clock.speed
                if waited_s > NOTICEABLE_WAIT_S and isinstance(message, records.Heard):
                    age_s = message.origin.age_s + waited_s
                    message = dataclasses.replace(message, origin=dataclasses.replace(message.origin, age_s=age_s))
                yield message
        raise self._failure

    def record(self, squad: str, kind: str, person_id: str | None, data: Mapping[str, Any]) -> Event:
        """The event is on the disk when this returns; if it cannot be, this raises NotSavedError."""
        return self._events.record(squad, kind, person_id, data, self._clock.unix())

    async def command(self, squad: str, hub: str, command: Command) -> Answer:
        """Carried out within seconds or not at all."""
        return await self._contact(squad, hub).command(command)

    def _start(self, work: Coroutine[Any, Any, object]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._ended)

    def _ended(self, task: asyncio.Task[object]) -> None:
        self._tasks.discard(task)
        if not task.cancelled() and task.exception() is not None:
            self._failure = task.exception()  # A display must not sit on a link that has quietly died.
            self._waiting.set()

    def _emit(self, message: Message) -> None:
        self._queue.append((message, uptime_s()))
        self._waiting.set()

    def _filters(self) -> list[str]:
        return [name for squad in self.squads for name in topics.display_filters(squad, self.device)]

    def _contact(self, squad: str, hub: str) -> HubContact:
        if (squad, hub) not in self._hubs:
            self._hubs[squad, hub] = HubContact(squad, hub, self.device, self._connection, self._clock, self._arrive)
        return self._hubs[squad, hub]

    def _link_changed(self) -> None:
        self._emit(LinkChanged(self._connection.up, self._connection.cause))
        for contact in self._greeted:
            self._complete_until.setdefault(contact, self._clock.now())
        self._greeted.clear()
        self._events.summarise_all()

    def _receive(self, topic: topics.Topic, payload: bytes, retained: bool) -> None:
        if topic.kind in (Kind.FRAMES, Kind.BACKLOG, Kind.HISTORY):
            self._contact(topic.squad, topic.sender).take_batch(payload, resent=topic.kind == Kind.BACKLOG)
        elif topic.kind == Kind.REPLY:
            self._contact(topic.squad, topic.sender).take_reply(payload)
        elif topic.kind in (Kind.STATUS, Kind.ONLINE):
            self._take_status(self._contact(topic.squad, topic.sender), topic.kind, payload, retained)
        else:
            self._events.receive(topic, payload)

    def _take_status(self, contact: HubContact, kind: str, payload: bytes, retained: bool) -> None:
        if kind == Kind.STATUS:
            contact.status = documents.decode(documents.Status, payload) if payload else None
            contact.online |= not retained
        elif contact.online == (payload == topics.ONLINE):
            return
        else:
            contact.online = not contact.online
        if status := contact.hub_status(retained):
            self._emit(status)
            if contact.online:
                self._hub_present(contact, first=contact not in self._greeted)
                self._greeted.add(contact)

    def _hub_present(self, contact: HubContact, first: bool) -> None:
        """A hub has given its status; `first` since this display connected."""
        if first:
            self._start(self._fetch_history(contact))

    async def _fetch_history(self, contact: HubContact) -> None:
        now = self._clock.now()
        answer = await contact.command(SendHistory(HISTORY_S + now - self._complete_until.get(contact, now)))
        if answer.done:
            self._complete_until.pop(contact, None)
        else:
            self._greeted.discard(contact)  # Its next status brings another try.

    def _arrive(self, arrival: Arrival) -> None:
        if arrival.new and arrival.message is not None:
            self._emit(arrival.message)
