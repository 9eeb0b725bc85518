"""A hub without a radio, and a display without a screen: the real links, driven from a test's own event loop."""

import asyncio
import contextlib
import secrets
import time

from shared.clock import Clock
from shared.deployment.bundles import load_hub, load_medic
from shared.links.display_link import DisplayLink
from shared.links.hub_link import HubLink
from shared.links.records import RelayedReport
from shared.messages import Answer, Attachment, HubStatus
from shared.vocabulary import Report, State, Status, Vitals
from shared.wire.frames import encode_frame
from shared.wire.reports import encode_report
from tests.system.harness import DEADLINE_S


async def until(condition, what="the condition"):
    give_up = time.monotonic() + DEADLINE_S
    while not (result := condition()):
        assert time.monotonic() < give_up, f"gave up waiting for {what}"
        await asyncio.sleep(0.02)
    return result


def report_at(t, heart_rate=70):
    return Report(t=t, state=State.GREEN, confidence=90, vitals=Vitals(heart_rate=heart_rate, heart_status=Status.OK))


class MemoryOutbox:
    def __init__(self):
        self.id = secrets.randbits(63)
        self.records = {}
        self._sequence = 0

    def add(self, record):
        self._sequence += 1
        self.records[self._sequence] = record
        return self._sequence

    def unconfirmed(self, through, limit):
        return [item for item in self.records.items() if item[0] <= through][:limit]

    def newest(self, limit):
        return list(reversed(self.records.items()))[:limit]

    def confirm(self, ranges):
        self.records = {n: record for n, record in self.records.items() if not any(a <= n <= b for a, b in ranges)}

    def __len__(self):
        return len(self.records)


class StandInHub:
    def __init__(self, bundle):
        self.bundle, self.outbox, self.commands, self.t = bundle, MemoryOutbox(), [], 0
        self.wearer = bundle.assignments[0]
        self.link = HubLink(bundle, self.outbox, self._status, self._obey)

    def report(self, count=1):
        for _ in range(count):
            self.t += 2
            chips = encode_frame(encode_report(1, report_at(self.t)))
            self.link.relay(RelayedReport(self.wearer.person, self.wearer.serial, 1, chips))

    def _status(self):
        attachment = Attachment(person=self.wearer.person, serial=self.wearer.serial)
        return HubStatus(squad=self.bundle.squad, hub=self.bundle.name, online=True, attachments=(attachment,))

    async def _obey(self, command):
        self.commands.append(command)
        return Answer(True)


@contextlib.asynccontextmanager
async def running(coroutine):
    task = asyncio.create_task(coroutine)
    try:
        yield task
    finally:
        task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await task


@contextlib.asynccontextmanager
async def stand_in_hub(directory, name="hub-01"):
    hub = StandInHub(load_hub(directory, name))
    async with running(hub.link.run()):
        yield hub


class Watcher:
    def __init__(self, link):
        self.link, self.heard = link, []

    def of(self, kind):
        return [message for message in self.heard if isinstance(message, kind)]

    async def listen(self):
        async for message in self.link.messages():
            self.heard.append(message)


@contextlib.asynccontextmanager
async def watching(link):
    watcher = Watcher(link)
    async with link, running(watcher.listen()):
        yield watcher


def medic_link(directory, name=None):
    bundle = load_medic(directory, name)
    return DisplayLink(bundle, Clock(bundle.speed))
