"""Who was on each hub, kept so that a handheld that restarts out of reach still has its people and its worries."""

import asyncio
import contextlib
from collections.abc import Mapping, Sequence
from pathlib import Path

from pydantic import BaseModel, Field

from shared.clock import Clock
from shared.deployment.state_files import StateFile, read_state, set_aside, write_state
from shared.messages import Attachment, HubStatus, Person
from shared.squad.board import Board
from shared.vocabulary import State

SQUAD_FILE = "squad.json"
REMEMBERED_S = 24 * 3600  # As on the station. A hub that has been given up must not haunt the board for ever.
SAVE_EVERY_S = 5
_REFRESH_S = 3600


class _Hub(BaseModel, frozen=True, defer_build=True):
    squad: str
    name: str
    simulated: bool
    wearers: dict[int, Person]  # By the node's serial.
    heard: float  # Unix seconds, to within _REFRESH_S.

    def status(self) -> HubStatus:
        """Offline, so its people are NO DATA until they are heard."""
        attachments = tuple(Attachment(person=person, serial=serial) for serial, person in self.wearers.items())
        return HubStatus(
            squad=self.squad, hub=self.name, online=False, simulated=self.simulated, attachments=attachments
        )


class _Squads(StateFile):
    hubs: tuple[_Hub, ...] = ()
    troubled: Mapping[str, State] = Field(default_factory=dict)  # Those last known as red or yellow, by id.


class SquadFile:
    """The hubs know all this too, so a file that cannot be read or written is no reason to stop."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / SQUAD_FILE
        try:
            self._saved = read_state(self._path, _Squads) or _Squads()
        except (OSError, ValueError):
            self._saved = _Squads()
            with contextlib.suppress(OSError):
                set_aside(self._path)

    def recall(self, squads: Sequence[str], time: float) -> list[HubStatus]:
        return [hub.status() for hub in self._saved.hubs if hub.squad in squads and time - hub.heard < REMEMBERED_S]

    def restore(self, board: Board, squads: Sequence[str], time: float) -> None:
        for status in self.recall(squads, time):
            board.apply(status, board.now)
        for member in board.members.values():
            member.recalled_trouble = self._saved.troubled.get(member.id)

    async def keep(self, board: Board, clock: Clock) -> None:
        while True:
            await clock.sleep(SAVE_EVERY_S)
            present = self._present(board, clock.unix())
            if present != self._saved:
                with contextlib.suppress(OSError):
                    await asyncio.to_thread(write_state, self._path, present)
                    self._saved = present

    def _present(self, board: Board, time: float) -> _Squads:
        heard = {(hub.squad, hub.name): hub.heard for hub in self._saved.hubs}
        linked = board.link is not None and board.link.up
        hubs = []
        for (squad, name), hub in sorted(board.hubs.items()):
            at = heard.get((squad, name), time)
            if linked and hub.online and abs(time - at) > _REFRESH_S:
                at = time
            members = (member for member in board.members.values() if (member.squad, member.hub) == (squad, name))
            if wearers := {each.serial: each.person for member in members for each in member.attachments}:
                hubs.append(_Hub(squad=squad, name=name, simulated=hub.simulated, wearers=wearers, heard=at))
        states = {member.id: member.lost_while or member.state for member in board.members.values() if member.monitored}
        troubled = {person_id: state for person_id, state in states.items() if state in (State.RED, State.YELLOW)}
        return _Squads(hubs=tuple(hubs), troubled=troubled)
