"""The one line that a hub shows: its wearers' states and its link."""

from collections.abc import Collection, Sequence

from hub.wearer import Wearer
from shared.reasons import reason
from shared.squad.wording import printable
from shared.vocabulary import SILENCE_S, State

_WORST_FIRST = (State.RED, State.YELLOW, State.BLACK, State.BLUE, State.GREEN)


def status_line(wearers: Collection[Wearer], now_s: float, link: str, faults: Sequence[str]) -> str:
    """Faults and the link come before a long list of people could push them off the screen."""
    people = sorted(wearers, key=lambda wearer: _WORST_FIRST.index(_state(wearer, now_s)))
    shown = ", ".join(_describe(wearer, now_s, with_reason=len(people) == 1) for wearer in people)
    return printable(" | ".join([*(fault.upper() for fault in faults), link, shown or "nobody attached"]))


def _state(wearer: Wearer, now_s: float) -> State:
    return wearer.latest.state if wearer.latest and now_s - wearer.relayed_at_s < SILENCE_S else State.BLACK


def _describe(wearer: Wearer, now_s: float, *, with_reason: bool) -> str:
    state = _state(wearer, now_s)
    why = f" ({reason(wearer.latest)})" if with_reason and wearer.latest and state is not State.BLACK else ""
    return f"{wearer.person.name}: {state} {state.word}{why}"
