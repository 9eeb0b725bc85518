"""A handheld on a clock that the test turns, with a link that keeps what it is given."""

import asyncio
import contextlib
import itertools
import math
from dataclasses import replace

from medic_tui.feed import LiveFeed
from medic_tui.handheld import Handheld
from medic_tui.session import Session, Settings
from medic_tui.text import fit_line
from shared.messages import Answer, Event, Fix, LinkChanged, SpareNode, Strip
from shared.positions.layout import Layout, Near, Position
from shared.squad import entries
from shared.squad.entries import read_entry
from shared.squad.wording import printable
from shared.vocabulary import Battery, Forecast, Grade, Grades, Placement, Posture, Side, Status, Trending
from tests.shared.squad.heard import NOON, event, heard, origin, person, status

NAMES = tuple(f"Sim{letter}" for letter in "ABCDEFGHIJKLMNOPQRST")


class TurnedClock:
    speed = 1

    def __init__(self):
        self.t, self._sleepers = 0, []

    def now(self):
        return self.t

    def unix(self):
        return NOON + self.t

    async def sleep(self, duration_s):
        self._sleepers.append((self.t + duration_s, asyncio.Event()))
        await self._sleepers[-1][1].wait()

    def turn_to(self, t):
        self.t = t
        for _, waking in (sleeper for sleeper in self._sleepers if sleeper[0] <= t):
            waking.set()
        self._sleepers = [sleeper for sleeper in self._sleepers if sleeper[0] > t]


class KeptLink:
    device = "medic"

    def __init__(self, clock, squads=("alpha",)):
        self.squads, self.events, self.commands = squads, [], []
        self.answer, self.disk_error = Answer(True), None
        self.incoming = asyncio.Queue()
        self._clock, self._counter = clock, itertools.count(1_000_000)

    async def messages(self):
        while True:
            yield await self.incoming.get()

    def record(self, squad, kind, person_id, data):
        if self.disk_error:
            raise self.disk_error
        counter = next(self._counter)
        identity = {"id": f"own-{counter}", "squad": squad, "device": self.device, "counter": counter}
        self.events.append(Event(**identity, time=self._clock.unix(), kind=kind, person_id=person_id, data=data))
        return self.events[-1]

    async def command(self, squad, hub, command):
        self.commands.append((hub, command))
        return self.answer


class Rig:
    def __init__(self, squads=("alpha",), size=(80, 24), **settings):
        self.clock, self.size = TurnedClock(), size
        self.link = KeptLink(self.clock, squads)
        self.session = Session(LiveFeed(self.link, self.clock), Settings(**{"hub": "hub-medic"} | settings))
        self.board = self.session.board
        self.handheld = Handheld(self.session)
        self.hear(LinkChanged(True))

    @contextlib.asynccontextmanager
    async def running(self):
        """Needed only for commands, which go out from tasks."""
        task = asyncio.create_task(self.session.run())
        await self.settle()
        try:
            yield self
        finally:
            task.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await task

    async def settle(self):
        for _ in range(10):
            await asyncio.sleep(0)

    def hear(self, *messages):
        for message in messages:
            self.board.apply(message, self.clock.t)

    def wait(self, duration_s):
        self.clock.turn_to(self.clock.t + duration_s)
        self.session.real_s += duration_s
        self.board.tick(self.clock.t, self.clock.unix())

    def report(self, name, state="green", indicators=(), **fields):
        self.hear(heard(name, int(self.clock.t), state, indicators, **fields))

    def squad(self, *names, **states):
        """Two seconds on, everyone reports: green, unless given as `SimD="red"`."""
        self.wait(2)
        for name in (*names, *states):
            self.report(name, states.get(name, "green"))
        self.screen()

    def lines(self):
        self.session.epoch += 1
        return self.handheld.lines(*self.size)

    def screen(self):
        rows = ("".join(printable(span.text) for span in fit_line(line, self.size[0])) for line in self.lines())
        return "\n".join(row.rstrip() for row in rows)

    def row(self, text):
        """The first line of the page that holds the text."""
        return next(row for row in self.screen().split("\n")[2:-1] if text in row)

    def press(self, *presses):
        for press in presses:
            self.lines()
            self.handheld.press(press)
        return self.screen()

    def choose(self, name):
        self.press("home")
        self.press(*["down"] * [member.name for member in self.board.rows()].index(name))

    def recorded(self):
        return [(made.person_id, read_entry(made)) for made in self.link.events]


def _troubles(t):
    bled = max(0, t - 120) / 480
    lying = {"posture": Posture.HORIZONTAL, "side": Side.BACK, "activity": "none"}
    simd = heard(
        "SimD",
        t,
        "yellow" if t > 380 else "green",
        ["possible-bleeding", "fall"] if t > 380 else [],
        heart_rate=round(74 + 62 * bled + 2 * math.sin(t / 9)),
        breathing_rate=round(14 + 11 * bled),
        spo2=round(98 - 5 * bled),
        spo2_status=Status.OK,
        temperature_c=36.9,
        temperature_status=Status.OK,
        temperature_error_c=0.5,
        placement=Placement.GOOD,
        battery=Battery.OK,
        **{"pulse_height": 0.58, "transit_change_ms": 14, "rmssd_ms": 11, "battery_v": 3.87} if t % 20 == 10 else {},
        **lying,
    )
    yield replace(simd, report=replace(simd.report, confidence=72, forecast=Forecast(Trending.HEART_UP, 3)))
    if t > 574:
        stopped = heard("SimO", t, "red", ["asystole"], heart_rate=0, breathing_rate=4, **lying)
        yield replace(stopped, report=replace(stopped.report, confidence=85, grades=Grades(heart=Grade.ZERO)))
    if t > 540:
        off = {"heart_status": Status.LEADS_OFF, "breathing_status": Status.LEADS_OFF}
        yield heard("SimC", t, "blue", heart_rate=None, breathing_rate=None, battery=Battery.OK, **off)


def _beat(phase_s):
    waves = ((0.1, 12, 0.03), (0.2, 100, 0.012), (0.23, -25, 0.012), (0.36, 25, 0.035))
    return round(sum(height * math.exp(-(((phase_s - at) / width) ** 2)) for at, height, width in waves))


def place_squad(rig, north_known=True):
    now = rig.clock.t
    points = {f"hub-{name.lower()}": (i * 37 % 90, i * 23 % 55) for i, name in enumerate(NAMES[:-2])}
    positions = {
        hub: Position(
            x_m=x,
            y_m=y,
            error_m=2,
            measured_at=now - 45 * (hub == "hub-simj"),
            north_known=north_known,
            fix=Fix(52.1 + y / 111_000, 5.2 + x / 68_000, 6) if north_known else None,
        )
        for hub, (x, y) in (points | {"hub-medic": (55, 12)}).items()
    }
    rig.board.layouts["alpha"] = Layout(positions, {"hub-sims": Near("hub-simd", 12, now)})


def incident(**settings):
    """Ten minutes in: an arrest, a bleed with its card, a strap off, a silent radio and a question."""
    rig = Rig(**settings)
    rig.hear(*(status(f"hub-{name.lower()}", name, simulated=True) for name in NAMES))
    rig.hear(
        status("hub-medic", spare_nodes=(SpareNode(serial=91, name="spare-01"), SpareNode(serial=92, name="spare-02")))
    )
    for t in range(2, 601, 2):
        rig.wait(2)
        troubles = {each.person.name: each for each in _troubles(t)}
        for index, name in enumerate(NAMES):
            if name in troubles and (t > 480 or name == "SimD"):
                rig.hear(troubles[name])
            elif t > 480 and not (name == "SimJ" and t > 556) and not (name == "SimR" and t > 590):
                battery = Battery.LOW if name == "SimP" else Battery.OK
                rig.report(name, heart_rate=68 + index * 7 % 40, breathing_rate=13 + index % 7, battery=battery)
    card = (
        entries.Mechanism(cause="gsw"),
        entries.Injury(face="front", region="left-thigh", text="entry wound"),
        entries.Tourniquet(site="left-leg", type="CAT"),
        entries.Triage(category="immediate"),
        entries.Signs(pulse=128, systolic=90, diastolic=60, avpu="alert", pain=7),
        entries.Dose(substance="drug", name="TXA", amount="2 g", route="iv"),
        entries.Detail(heading="allergies", text="penicillin"),
        entries.Evacuation(precedence="urgent-surgical"),
    )
    rig.hear(*(event(entry, "SimD", NOON + 410 + 10 * index) for index, entry in enumerate(card)))
    rig.hear(event(entries.Question(text="Is the north track clear?"), None, NOON + 590, "station"))
    samples = tuple(_beat(index / 125 % 0.46) for index in range(1000))
    strip = {"run": 1, "end_t": 384, "rate_hz": 125, "samples": samples, "around_alarm": True}
    rig.hear(Strip(origin=origin("SimD", 384, age_s=216), person=person("SimD"), **strip))
    place_squad(rig)
    return rig
