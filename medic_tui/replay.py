"""The controls of a replay, and the line that shows where it has got to."""

import re

from medic_tui.feed import Playback
from medic_tui.palette import Ink
from medic_tui.session import Session
from medic_tui.text import Line, Span, width_of
from medic_tui.views import Key
from medic_tui.widgets.fields import FieldError, TextField
from medic_tui.widgets.form import Form
from shared.squad.wording import clock_time

SPEEDS = (0.25, 0.5, 1, 2, 5, 10, 30, 60, 120, 300)
SHORT_STEP_S, LONG_STEP_S = 30, 600
_DAY_S = 86400
_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):?([0-5]\d)(?::?([0-5]\d))?z?", re.IGNORECASE)


class ReplayControls:
    def __init__(self, session: Session, playback: Playback) -> None:
        self._session, self._playback = session, playback
        self._wanted: float | None = None  # Where a seek that is under way must end up.

    def keys(self) -> list[Key]:
        return [
            Key((" ",), self._toggle_pause, "pause or play"),
            Key(("]",), lambda: self._change_speed(1), "slower, faster", shown_as="[ ]"),
            Key(("[",), lambda: self._change_speed(-1)),
            Key((".",), lambda: self._step(SHORT_STEP_S), f"back, on {SHORT_STEP_S} s", shown_as=", ."),
            Key((",",), lambda: self._step(-SHORT_STEP_S)),
            Key((">",), lambda: self._step(LONG_STEP_S), f"back, on {LONG_STEP_S // 60} min", shown_as="< >"),
            Key(("<",), lambda: self._step(-LONG_STEP_S)),
            Key(("j",), self._ask_for_time, "jump to a time"),
        ]

    def _toggle_pause(self) -> None:
        self._playback.paused = not self._playback.paused

    def _change_speed(self, direction: int) -> None:
        speed = self._playback.speed
        beyond = (each for each in SPEEDS[::direction] if (each - speed) * direction > 0)
        self._playback.speed = next(beyond, speed)

    def _step(self, by_s: float) -> None:
        self._seek((self._playback.time if self._wanted is None else self._wanted) + by_s)

    def _seek(self, time: float) -> None:
        idle = self._wanted is None
        self._wanted = min(max(time, self._playback.start_time), self._playback.end_time)
        if idle:
            self._session.spawn(self._catch_up())

    async def _catch_up(self) -> None:
        """One seek at a time: keys pressed meanwhile add up to one more."""
        reached = None
        while self._wanted is not None and self._wanted != reached:
            reached = self._wanted
            await self._playback.seek(reached)
        self._wanted = None

    def _ask_for_time(self) -> None:
        playback = self._playback
        field = TextField("time", "Zulu time", hint="such as 1405 or 14:05:30")

        def jump() -> None:
            match = _TIME_OF_DAY.fullmatch(field.value)
            if match is None:
                raise FieldError(field.name, "not a time")
            into_day_s = sum(int(part or 0) * unit for part, unit in zip(match.groups(), (3600, 60, 1), strict=True))
            start, end = int(playback.start_time), int(playback.end_time)
            moments = range(start + (into_day_s - start) % _DAY_S, end + 1, _DAY_S)
            if not moments:
                raise FieldError(field.name, f"the log runs from {clock_time(start)} to {clock_time(end)}")
            self._session.back()
            self._seek(min(moments, key=lambda moment: abs(moment - playback.time)))

        self._session.ask(Form("Jump to", [field], jump, "jump"))

    def line(self, width: int) -> Line:
        playback = self._playback
        ended = playback.time >= playback.end_time
        doing = (
            "SEEKING" if self._wanted is not None else "END" if ended else "PAUSED" if playback.paused else "PLAYING"
        )
        left = [Span(f" REPLAY: {doing} ×{playback.speed:g} ", Ink.CURSOR), Span(" ", Ink.BAR)]
        hints = {"space": "play" if playback.paused else "pause", "[ ]": "speed", ", .": "seek", "?": "keys"}
        right = [
            span for key, hint in hints.items() for span in (Span(f" {key}", Ink.BAR_KEY), Span(f" {hint} ", Ink.BAR))
        ]
        room = max(0, width - width_of(left + right))
        share = (playback.time - playback.start_time) / max(1, playback.end_time - playback.start_time)
        played = round(room * min(max(share, 0), 1))
        return [*left, Span("━" * played, Ink.BAR_KEY), Span("·" * (room - played), Ink.BAR), *right]
