from shared.squad import entries
from tests.medic_tui.rig import place_squad


def saved(rig):
    return {path.name.split("-20")[0]: path for path in sorted(rig.session.settings.save_to.iterdir())}


def request_for_two(rig):
    rig.press("e", "u", "enter")
    rig.choose("SimC")
    rig.press("e", "r", "down", "a", "enter", "9", "enter")


def test_mist_is_shown_and_saved_with_the_printable_card_for_the_owner_alone(rig):
    assert "tourniquet left leg" in rig.press("b", "7", "t", "4", "h")
    assert "Saved" in rig.press("enter")
    files = saved(rig)
    assert "M  Mechanism  IED" in files["mist-SimD"].read_text()
    assert "☒ IED" in files["card-SimD"].read_text()
    assert {path.stat().st_mode & 0o777 for path in files.values()} == {0o600}


def test_saving_again_never_overwrites_and_a_name_cannot_leave_the_folder(rig):
    rig.press("p", "ctrl+u", *"../../x", "enter", "h", "enter", "enter")
    assert len(list(rig.session.settings.save_to.iterdir())) == 4


def test_a_folder_that_cannot_be_written_is_said_aloud(rig):
    rig.session.settings.save_to.write_text("in the way")
    assert "NOT SAVED" in rig.press("h", "enter")


def test_the_nine_line_is_filled_from_the_cards_and_the_map(rig):
    place_squad(rig)
    request_for_two(rig)
    screen = rig.press("down", *"38.90", "down", *"Doc 2", "down", "down", "p", "down", "s", "enter")
    for text in (screen, saved(rig)["9-line-alpha"].read_text()):
        assert "31U FT 5" in text
        assert "38.90, Doc 2" in text
        assert "1 A (urgent), 1 D (routine)" in text
        assert "1 L (litter), 1 A (ambulatory)" in text
    assert saved(rig)["9-line-alpha"].read_text().count("MIST handover") == 2
    assert isinstance(rig.recorded()[-1][1], entries.EvacuationRequest)


def test_a_location_and_the_security_are_never_guessed(rig):
    place_squad(rig)
    rig.wait(60)
    request_for_two(rig)
    rig.press("enter")
    assert "needed" in rig.row("▶ 1 Location")
    rig.press(*"north gate", "enter")
    assert "choose one" in rig.screen().partition("▶ 6 Security")[2].split("\n")[1]


def test_nobody_is_requested_twice_by_default_and_a_request_has_a_clock_until_closed(rig):
    request_for_two(rig)
    rig.press(*"north gate", "enter", "n", "enter", "n", "enter", "escape")
    assert "[ ] SimC" in rig.row("already requested")
    rig.wait(3700)
    assert "OVERDUE" in rig.row("9-line for")
    assert "Open requests" not in rig.press("end", "enter", "x", "y")
    assert "[x] SimC" in rig.press("home", " ")
