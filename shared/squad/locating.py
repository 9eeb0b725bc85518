"""Keeps a board's layouts up to date from the surveys and pins that it has heard."""

import asyncio
import time
from dataclasses import dataclass
from typing import TYPE_CHECKING

from shared.clock import Clock
from shared.messages import Fix, Survey
from shared.positions.layout import Layout
from shared.squad.board import Board
from shared.squad.entries import Pin
from shared.vocabulary import REPORT_PERIOD_S

if TYPE_CHECKING:
    from shared.positions.tracker import Tracker

MOST_CORE_SHARE = 0.1  # With many squads, positions are refreshed less often, and the vitals lose nothing.


@dataclass(frozen=True, slots=True)
class _Heard:
    """Copied out of the board, so that the solver's thread shares nothing with it."""

    surveys: list[tuple[Survey, float]]
    pins: dict[str, tuple[Fix, float]]


class Locator:
    def __init__(self, board: Board) -> None:
        self._board = board
        self._trackers: dict[str, Tracker] = {}

    def update(self) -> None:
        """Solve now, on this thread: for exports, which have no screen to stall."""
        self._board.layouts.update(self._solve(self._heard(), self._board.now))

    async def refresh(self) -> None:
        if heard := self._heard():
            self._board.layouts.update(await asyncio.to_thread(self._solve, heard, self._board.now))

    async def run(self, clock: Clock) -> None:
        while True:
            await clock.sleep(REPORT_PERIOD_S)
            started_s, first = time.process_time(), not self._trackers
            await self.refresh()
            if not first:  # The first pass also pays for the imports.
                spent_s = time.process_time() - started_s
                await asyncio.sleep(max(0.0, spent_s / MOST_CORE_SHARE - REPORT_PERIOD_S / clock.speed))

    def _heard(self) -> dict[str, _Heard]:
        board = self._board
        heard = {squad: _Heard([], self._pins(squad)) for squad in board.squads()}
        for (squad, _), timed in board.surveys.items():
            heard.setdefault(squad, _Heard([], {})).surveys.append(timed)
        return {
            squad: known for squad, known in heard.items() if known.surveys or known.pins or squad in self._trackers
        }

    def _pins(self, squad: str) -> dict[str, tuple[Fix, float]]:
        board = self._board
        return {
            pin.hub: (Fix(pin.latitude, pin.longitude, pin.error_m), board.now - board.seconds_since(item.event.time))
            for item, pin in board.squad_card(squad).in_force(Pin)
        }

    def _solve(self, heard: dict[str, _Heard], now: float) -> dict[str, Layout]:
        from shared.positions.tracker import Tracker  # Brings in numpy, which the first screen must not wait for.

        layouts = {}
        for squad, known in heard.items():
            tracker = self._trackers.setdefault(squad, Tracker())
            for survey, measured_at in known.surveys:
                tracker.add_survey(survey.origin.hub, survey.ranges_m, survey.fix, measured_at)
            tracker.set_pins(known.pins)
            layouts[squad] = tracker.layout(now)
        return layouts
