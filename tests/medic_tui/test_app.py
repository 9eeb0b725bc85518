"""The real Textual application, driven by its pilot."""

import random
import string

import pytest
from textual import events

from medic_tui.app import HandheldApp
from shared.squad import entries
from tests.medic_tui.rig import NAMES, Rig, incident, place_squad
from tests.shared.squad.heard import heard, status
from tests.system.stand_ins import until


def strips(app):
    return [app.screen.children[0].render_line(y) for y in range(app.size.height)]


def painted(app):
    return "\n".join(strip.text.rstrip() for strip in strips(app))


def styles(app):
    return {segment.style for strip in strips(app) for segment in strip}


async def test_keys_typed_ahead_land_in_order_and_a_report_is_painted_unasked(rig):
    app = HandheldApp(rig.session)
    async with app.run_test() as pilot:
        await pilot.press("end")
        for key in "t4":
            app.post_message(events.Key(key, key))
        await pilot.press("n", "[", "é", "space", "question_mark")
        app.post_message(events.Paste("\x1b[31mred"))
        await pilot.press("enter", "tab")
        rig.link.incoming.put_nowait(heard("SimC", 6, "red", ["asystole"]))
        await until(lambda: "SimC: No heartbeat" in painted(app))
        await pilot.press("c")
        assert "[é ?\\x1b[31mred" in painted(app)
    assert rig.recorded() == [
        ("simd", entries.Tourniquet(site="left-leg")),
        ("simd", entries.Note(text="[é ?\x1b[31mred")),
    ]


async def test_esc_that_arrives_joined_to_the_next_key_still_cancels_the_menu(rig):
    app = HandheldApp(rig.session)
    async with app.run_test() as pilot:
        await pilot.press("end", "x")
        app.post_message(events.Key("alt+c", "c"))
        await until(lambda: "Allergies" in painted(app))
    assert rig.recorded() == []


async def test_a_key_that_breaks_says_so_and_the_monitoring_goes_on(rig):
    rig.link.disk_error = KeyError("unforeseen")
    app = HandheldApp(rig.session)
    async with app.run_test() as pilot:
        await pilot.press("end", "t", "1")
        assert "That key FAILED" in painted(app)
        rig.link.incoming.put_nowait(heard("SimC", 6, "red", ["asystole"]))
        await until(lambda: "SimC: No heartbeat" in painted(app))


async def test_only_the_lines_that_changed_are_repainted(rig, monkeypatch):
    app = HandheldApp(rig.session)
    async with app.run_test() as pilot:
        await pilot.press("home")
        repainted = set()
        monkeypatch.setattr(
            app.screen.children[0], "refresh", lambda *regions, **_: repainted.update(regions or [None])
        )
        await pilot.press("down")
        assert {region.y for region in repainted} <= {3, 4, 7}  # The two rows, and the name over the plots.
        assert repainted


async def test_the_terminal_bell_rings_for_an_alarm(rig, monkeypatch):
    app, rings = HandheldApp(rig.session), []
    monkeypatch.setattr(app, "bell", lambda: rings.append(painted(app)))
    async with app.run_test():
        rig.link.incoming.put_nowait(heard("SimC", 6, "red", ["asystole"]))
        await until(lambda: rings)
    assert "SimC: No heartbeat" in rings[0]


async def test_night_mode_has_only_dim_red(rig):
    rig.squad(SimA="blue", SimC="yellow", SimD="red")
    app = HandheldApp(rig.session)
    async with app.run_test() as pilot:
        await pilot.press("z")
        colours = {colour.get_truecolor() for style in styles(app) for colour in (style.color, style.bgcolor)}
    assert all(red <= 210 and max(green, blue) <= red / 2.5 for red, green, blue in colours)


async def test_no_color_uses_no_colour_and_keeps_the_words(rig, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    rig.squad("SimA", "SimC", SimD="red")
    app = HandheldApp(rig.session)
    async with app.run_test() as pilot:
        await pilot.press("home")
        assert all(style.color.is_default and style.bgcolor.is_default for style in styles(app))
        assert any(style.reverse for style in styles(app))
        assert "CRITICAL" in painted(app) and "▶" in painted(app)


async def test_the_board_follows_the_size_of_the_terminal(rig):
    app = HandheldApp(rig.session)
    async with app.run_test() as pilot:
        await pilot.resize_terminal(160, 48)
        await until(lambda: "POSTURE" in painted(app) and "─ Alarms" in painted(app))
        await pilot.resize_terminal(30, 6)
        await until(lambda: "Enlarge the window" in painted(app))


@pytest.mark.parametrize("keys", [["q", "q"], ["n", "ctrl+c"]])
async def test_quitting_takes_q_twice_or_ctrl_c(rig, keys):
    async with HandheldApp(rig.session).run_test() as pilot:
        await pilot.press(keys[0])
        assert not rig.session.ended
        await pilot.press(keys[1])
        assert rig.session.ended


SCREENS = {
    "board": [],
    "vitals": ["enter"],
    "trends": ["2"],
    "ecg": ["3"],
    "card": ["4"],
    "refused": ["v", *"90/120", "enter"],
    "mist": ["escape", "h"],
    "map": ["m"],
    "go to": ["g"],
    "alarms": ["l"],
    "keys": ["escape"] * 5 + ["question_mark"],
}


async def test_the_screens_of_an_incident_match_their_snapshots(snapshot):
    app = HandheldApp(incident().session)
    async with app.run_test() as pilot:
        await pilot.press("down", "down")
        for name, keys in SCREENS.items():
            await pilot.press(*keys)
            assert painted(app) == snapshot(name=name)
        await pilot.press("escape")
        await pilot.resize_terminal(150, 40)
        await until(lambda: "POSTURE" in painted(app))
        assert painted(app) == snapshot(name="full screen")


async def test_the_list_of_keys_has_every_key_that_does_something(rig):
    before, working = rig.screen(), set()
    async with rig.running():
        for press in set(string.ascii_lowercase + string.digits + string.punctuation) - {"="}:  # = is + unshifted.
            working |= {press} if rig.press(press) != before else set()
            await rig.settle()
            rig.session.notice, rig.session.night, rig.session.sheet = None, False, None
            rig.press("escape")
    rig.size = (40, 200)
    listed = {row.split()[0] for row in rig.press("?").split("On a person")[0].split("\n")[2:] if row}
    assert len(working) > 20 and working <= listed


@pytest.mark.parametrize("size", [(80, 24), (40, 10), (131, 37)])
async def test_no_run_of_keys_breaks_the_screen(size, tmp_path):
    rig, rng = Rig(size=size, save_to=tmp_path), random.Random(size[0])
    odd = ("模拟" * 20, "x\x1b[2J", "e\u0301\u200d")
    rig.hear(status("hub-x", "Never heard"))
    presses = [*"abcdefghijklmnoprstuvwxyz0123459+-? ", *["enter", "down", "escape"] * 6, "up", "left", "right", "end"]
    async with rig.running():
        for step in range(400):
            if step % 25 == 0:
                rig.squad(
                    **{
                        name: rng.choice(["green", "yellow", "red", "blue"])
                        for name in rng.sample([*NAMES[:5], *odd], 3)
                    }
                )
                place_squad(rig, north_known=step % 2 == 0)
                await rig.settle()
            rig.handheld.press(rng.choice(presses))
            lines = rig.lines()
            assert len(lines) == size[1]
    assert len(rig.recorded()) > 2
