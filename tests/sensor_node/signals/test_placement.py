from sensor_node.signals.placement import PlacementGuide
from shared.vocabulary import Placement, Status


def advice(*statuses):
    guide = PlacementGuide()
    return [guide.update(status) for status in statuses]


def test_a_poor_signal_gets_ten_seconds_and_no_contact_gets_none():
    assert advice(*[Status.NOISY] * 5) == [Placement.CHECKING] * 4 + [Placement.MOVE_IT]
    assert advice(Status.LEADS_OFF, Status.STARTING, Status.OK) == [
        Placement.MOVE_IT,
        Placement.CHECKING,
        Placement.GOOD,
    ]


def test_fibrillation_is_no_reason_to_move_the_node():
    assert set(advice(*[Status.FIBRILLATION] * 10)) == {Placement.GOOD}


def test_a_settled_node_says_nothing_until_it_comes_off():
    assert advice(*[Status.OK] * 15, *[Status.NOISY] * 9, Status.LEADS_OFF)[15:] == [None] * 9 + [Placement.MOVE_IT]
