import asyncio
import json

import pytest

from medic_tui.json_lines import print_reports
from tests.medic_tui.rig import Rig
from tests.shared.squad.heard import heard, status


@pytest.fixture
async def printed(capsys):
    rig = Rig()
    task = asyncio.create_task(print_reports(rig.link, rig.clock))

    async def after(t, *messages):
        await rig.settle()
        rig.clock.turn_to(t)
        for message in messages:
            rig.link.incoming.put_nowait(message)
        await rig.settle()
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    yield after
    task.cancel()
    await asyncio.wait([task])


async def test_each_report_is_one_line_with_the_persons_name(printed):
    [line] = await printed(2, status("hub-simd", "SimD"), heard("SimD", 2))
    assert (line["person"], line["t"], line["state"], line["heart_rate"], line["late"]) == (
        "SimD",
        2,
        "green",
        72,
        False,
    )


async def test_turning_black_is_one_line_with_no_numbers_each_time_it_happens(printed):
    await printed(2, heard("SimD", 2, "yellow"))
    assert await printed(17) == []
    [line] = await printed(18)
    assert (line["state"], line["last_state"], line["t"], line["age_s"]) == ("black", "yellow", 2, 16)
    assert (line["heart_rate"], line["heart_status"], line["confidence"]) == (None, "missing", 0)
    assert await printed(60) == []
    await printed(62, heard("SimD", 62))
    assert [line["state"] for line in await printed(80)] == ["black"]


async def test_history_is_marked_late_and_an_unknown_age_is_null(printed):
    lines = await printed(
        50, heard("SimD", 50), heard("SimD", 10, "red", age_s=40), heard("SimC", 4, age_s=float("inf"))
    )
    assert [(line["late"], line["age_s"]) for line in lines] == [(False, 0), (True, 40), (True, None)]
