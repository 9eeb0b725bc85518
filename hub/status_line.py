"""The one line that a hub shows: its wearers' states and its link."""

from collections.abc import Collection, Sequence

from hub.wearer import Wearer
from shared.reasons import reason
from shared.squad.wording import printable
from shared.vocabulary import SILENCE_S, State

_WORST_FIRST = (State.RED, State.YELLOW, State.BLACK, State.BLUE, State.GREEN)


def status_line(wearers: Collection[Wearer], now_s: float, link: str, faults: Sequence[str]) -> str:
    """In order of need, since a narrow screen cuts the end off: the worst state, the link, faults, the rest."""
    people = sorted(wearers, key=lambda wearer: _WORST_FIRST.index(_state(wearer, now_s)))
    worst, *others = [_describe(wearer, now_s) for wearer in people] or ["nobody attached"]
    parts = [worst, link, *(f"FAULT: {fault}" for fault in faults), *others]
    if len(people) == 1 and people[0].latest and _state(people[0], now_s) is not State.BLACK:
        parts.append(reason(people[0].latest))
    return printable(" | ".join(parts))


def _state(wearer: Wearer, now_s: float) -> State:
    return wearer.latest.state if wearer.latest and now_s - wearer.relayed_at_s < SILENCE_S else State.BLACK


def _describe(wearer: Wearer, now_s: float) -> str:
    state = _state(wearer, now_s)
    return f"{wearer.person.name}: {state} {state.word}"
