import asyncio

import pytest

from medic_tui.app import HandheldApp
from medic_tui.session import Session, Settings
from remote_station.log.reader import LogReader
from remote_station.replay import Replay
from remote_station.restore import board_at, last_heard
from shared.errors import LifesignError
from tests.remote_station.incident import empty_station
from tests.shared.squad.heard import NOON
from tests.system.stand_ins import running, until


@pytest.fixture
def log(logged):
    with LogReader(logged.data) as log:
        yield log


def picture(board):
    people = [(member.name, member.state, member.report and member.report.t) for member in board.rows()]
    return people, [(alarm.key, alarm.acknowledged) for alarm in board.alarms.listed()]


async def test_playing_to_the_end_gives_what_seeking_does_and_pauses(log):
    played, sought = Replay(log, 2000, simulated=False), Replay(log, 1, simulated=False)
    async with running(played.run()):
        await until(lambda: played.paused and played.board.layouts)
    await sought.seek(NOON + 10_000)
    assert played.time == sought.time == played.end_time
    assert picture(played.board) == picture(sought.board)
    assert len(played.board.members["simd"].history) == 300


async def test_seeking_back_forgets_what_had_not_happened_yet(log):
    replay = Replay(log, 1, simulated=False)
    await replay.seek(NOON + 410)
    simd = replay.board.members["simd"]
    assert (simd.state, len(simd.card.tourniquets), replay.board.members["simk"].state) == ("red", 1, "black")
    await replay.seek(NOON + 100)
    assert replay.board.counts() == {"green": 4}
    assert replay.board.members["simd"].card.tourniquets == []


async def test_a_paused_replay_stands_still(log):
    replay = Replay(log, 100, simulated=False)
    replay.paused = True
    async with running(replay.run()):
        await asyncio.sleep(0.3)
        assert replay.time == replay.start_time
        replay.paused = False
        await until(lambda: replay.time > replay.start_time)


async def test_the_handheld_shows_it_marked_as_a_replay(log):
    replay = Replay(log, 1, simulated=False)
    await replay.seek(NOON + 410)
    app = HandheldApp(Session(replay, Settings()))
    async with app.run_test(size=(80, 24)):
        await until(lambda: all(word in app.export_screenshot() for word in ("REPLAY", "SimD", "CRITICAL")))


def test_someone_who_fell_silent_long_before_is_black_with_their_true_age(log):
    simk = board_at(log, NOON + 590, 20).members["simk"]
    assert (simk.state, simk.report.t, simk.age_s(NOON + 590)) == ("black", 300, 290)


def test_a_restarted_station_takes_nobody_in_its_log_for_fresh(logged):
    ages = {heard.person.id: heard.origin.age_s for heard in last_heard(logged, NOON + 601)}
    assert ages == {"simd": 16, "odd": 16, "siml": 16, "simk": 301}


def test_an_empty_log_is_said_to_be_empty(tmp_path):
    with LogReader(empty_station(tmp_path / "field").data) as log, pytest.raises(LifesignError, match="log is empty"):
        Replay(log, 1, simulated=False)
