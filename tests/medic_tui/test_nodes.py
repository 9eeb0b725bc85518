from dataclasses import replace

import pytest

from shared.messages import (
    Answer,
    AskIfOk,
    Attach,
    Attachment,
    CuffReading,
    Detach,
    SendStrip,
    SetBaseline,
    SetRules,
    SpareNode,
)
from shared.vocabulary import Baseline, Placement
from tests.shared.squad.heard import heard, person, status

SPARES = (SpareNode(serial=91, name="spare-01"), SpareNode(serial=92, name="spare-02"))


@pytest.fixture
async def live(rig):
    rig.hear(status("hub-simc", "SimC", spare_nodes=SPARES[1:]), status("hub-medic", spare_nodes=SPARES[1:]))
    async with rig.running():
        yield rig


async def pass_time(rig, duration_s, *report):
    for _ in range(duration_s // 2):
        rig.wait(2)
        if report:
            rig.report(*report)
        await rig.settle()


async def test_a_node_goes_on_a_new_casualty_in_three_keys_besides_the_name(live):
    live.press("+", "1", *"T-14", "enter")
    await live.settle()
    [(hub, attach)] = live.link.commands
    assert (hub, attach.serial, attach.person.name) == ("hub-medic", 92, "T-14")
    for placement, words in ((Placement.MOVE_IT, "MOVE IT"), (Placement.GOOD, "GOOD")):
        live.wait(2)
        message = heard("T-14", live.clock.t, placement=placement)
        live.hear(replace(message, person=attach.person))
        assert words in live.row("Placement")
    assert "▶ T-14" in live.press("escape")


async def test_a_node_switched_on_while_the_list_is_open_moves_no_other(live):
    live.press("+")
    live.hear(status("hub-medic", spare_nodes=SPARES))
    assert "wearing spare-02" in live.press("1")


async def test_a_failed_attachment_is_loud_and_leaves_the_card(live):
    live.link.answer = Answer(False, "the node did not answer")
    live.press("+", "1", *"T-14", "enter")
    await live.settle()
    assert "NOT attached: the node did not answer" in live.screen()
    live.press("escape")
    assert "NO NODE" in live.row("T-14")


async def test_a_casualty_with_no_node_has_a_card_and_can_be_given_one_later(live):
    live.press("+", "0", *"T-15", "enter", "t", "2", "w", "1", "right", "enter")
    await live.settle()
    person_id = live.recorded()[0][0]
    assert [each for each, _ in live.recorded()] == [person_id, person_id]
    [(hub, attach)] = live.link.commands
    assert (hub, attach.person.id) == ("hub-simc", person_id)


async def test_a_name_that_is_already_on_the_board_is_refused(live):
    assert "already on the board" in live.press("+", "0", *"SIMD", "enter")
    assert live.recorded() == []


async def test_a_second_node_must_join_the_hub_of_the_first(live):
    assert "cannot hear spare-02" in live.press("w", "1")
    live.press("escape")
    live.choose("SimC")
    live.press("w", "1", "enter")
    await live.settle()
    assert live.link.commands == [("hub-simc", Attach(92, person("SimC")))]


@pytest.mark.parametrize(
    ("presses", "command"),
    [
        (["-", "y"], Detach("simd")),
        (["f"], SendStrip("simd")),
        (["o"], AskIfOk("simd")),
        (["r", "n", "2"], SetRules("simd", "lsds")),
        (["r", "r", *"52", "enter"], SetBaseline("simd", Baseline(52, None))),
        (["v", *"88/50", "enter"], CuffReading("simd", 88)),
    ],
)
async def test_a_command_goes_to_the_chosen_persons_hub(live, presses, command):
    live.press(*presses)
    await live.settle()
    assert live.link.commands == [("hub-simd", command)]


async def test_a_cuff_reading_is_retried_only_while_it_is_current(live):
    live.link.answer = Answer(False, "no link")
    live.press("v", *"88", "enter")
    await live.settle()
    assert "Still trying the node: no link" in live.screen()
    await pass_time(live, 130)
    tries = len(live.link.commands)
    assert tries > 1
    assert "cannot alarm on it: no link" in live.screen()
    await pass_time(live, 20)
    assert len(live.link.commands) == tries


async def test_a_cuff_reading_that_gets_through_later_withdraws_its_warning(live):
    live.link.answer = Answer(False, "no link")
    live.press("v", *"88", "enter")
    await live.settle()
    live.link.answer = Answer(True)
    await pass_time(live, 6)
    assert "has now reached the node" in live.screen()


async def test_a_backdated_cuff_reading_does_not_reach_the_node_as_new(live):
    live.press("v", *"88", "up", *"10", "enter")
    await live.settle()
    assert live.link.commands == []
    assert "cannot alarm on it" in live.screen()


@pytest.mark.parametrize(
    ("report", "outcome"),
    [
        (["SimD"], "they pressed the button"),
        (["SimD", "yellow", ["no-response"]], "NO ANSWER"),
        ([], "not known whether they answered"),
    ],
)
async def test_are_you_ok_gives_its_outcome_and_silence_is_no_answer_either_way(live, report, outcome):
    live.press("enter", "o")
    await pass_time(live, 10, *report)
    assert "waiting for the button" in live.row("Are you OK?")
    await pass_time(live, 34, *report)
    assert outcome in live.row("Are you OK?")


async def test_quiet_is_not_taken_for_an_answer_under_rules_that_may_not_report_one(live):
    attachment = Attachment(person=person("SimD"), serial=7, rules="our-own")
    live.hear(replace(status("hub-simd"), attachments=(attachment,)))
    live.press("enter", "o")
    await pass_time(live, 44, "SimD")
    assert "not known" in live.row("Are you OK?")
