import asyncio

import pytest

from medic_tui.handheld import Handheld
from medic_tui.session import Session, Settings
from tests.shared.squad.heard import NOON  # 0800Z.


class StillPlayback:
    """Stays where it is put."""

    def __init__(self, board):
        self.board, self.now, self.speed, self.paused, self.seeks = board, board.now, 1, False, []
        self.start_time, self.time, self.end_time = NOON, NOON + 60, NOON + 3600

    async def run(self):
        await asyncio.Event().wait()

    async def seek(self, time):
        await asyncio.sleep(0)
        self.seeks.append(time - NOON)
        self.time = time


@pytest.fixture
async def replay(rig):
    rig.squad("SimA", "SimC", SimD="red")
    rig.session = Session(StillPlayback(rig.board), Settings())
    rig.handheld = Handheld(rig.session)
    async with rig.running():
        yield rig


async def test_every_page_of_a_replay_is_marked(replay):
    for press in ("enter", "c", "h", "m", "l", "9", "k", "?"):
        assert "REPLAY" in replay.press(press).split("\n")[0]


async def test_a_replay_opens_nothing_that_writes_and_rings_no_bell(replay):
    replay.press("down")
    for press in "atsvixdbpenuofrw-+":
        assert "nothing can be changed" in replay.press(press)
        assert replay.session.sheet is None
    assert not replay.handheld.alarm_line.bell_is_due()
    assert "tourniquet" not in replay.press("?")


async def test_a_replay_pauses_and_changes_speed(replay):
    assert "PAUSED ×1" in replay.press(" ")
    assert "PLAYING ×5" in replay.press(" ", "]", "]")
    assert "×0.25" in replay.press(*"[" * 9)


async def test_quick_seeks_add_up_and_stay_inside_the_log(replay):
    for presses in ("...", "<", ">" * 9):
        replay.press(*presses)
        await replay.settle()
    assert replay.session.playback.seeks == [150, 0, 3600]
    assert "END" in replay.screen()


async def test_a_replay_jumps_to_a_time_that_is_in_the_log(replay):
    assert "the log runs from 08:00:00Z to 09:00:00Z" in replay.press("j", *"1405", "enter")
    assert "not a time" in replay.press("ctrl+u", *"2561", "enter")
    replay.press("ctrl+u", *"08:10:30", "enter")
    await replay.settle()
    assert replay.session.playback.seeks == [630]
