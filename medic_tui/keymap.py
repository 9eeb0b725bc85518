"""The keys that mean the same on every page. The list behind `?` is made from these."""

from collections.abc import Callable
from functools import partial

from medic_tui.actions import card, casualties, nodes, signs, talk, tourniquets, triage
from medic_tui.screens.alarms import AlarmsPage
from medic_tui.screens.corrections import CorrectionsPage
from medic_tui.screens.go_to import GoToPage
from medic_tui.screens.handover import HandoverPage
from medic_tui.screens.map import MapPage
from medic_tui.screens.nine_line import NineLinePage
from medic_tui.screens.person import PersonPage, Tab
from medic_tui.screens.talk import TalkPage
from medic_tui.session import Session
from medic_tui.views import Key, Page
from medic_tui.widgets.menu import Choice, Menu
from shared.squad.member import Member

PersonAction = Callable[[Session, Member], object]


def _open_card(session: Session, member: Member) -> None:
    session.open(PersonPage(session, member.id, Tab.CARD))


def _fetch_strip(session: Session, member: Member) -> None:
    session.open(PersonPage(session, member.id, Tab.ECG))
    nodes.fetch_strip(session, member)


def _new_casualty(session: Session) -> None:
    casualties.new_casualty(
        session,
        lambda person_id, wired: session.open(PersonPage(session, person_id, Tab.VITALS if wired else Tab.CARD)),
    )


def _act_on_subject(session: Session, action: PersonAction) -> None:
    member = session.board.members.get(session.page.subject or "")
    if member is None:
        session.say("Nobody is chosen, so nothing was done. Choose with ↓ on the board", failed=True)
    else:
        action(session, member)


def person_keys(session: Session) -> list[Key]:
    def key(press: str, action: PersonAction, help: str, hint: str = "", *, writes: bool = True) -> Key:
        return Key((press,), partial(_act_on_subject, session, action), help, hint, writes=writes)

    return [
        key("g", lambda s, m: s.open(GoToPage(s, m.id)), "go to them: distance and bearing", "go to", writes=False),
        key("t", tourniquets.choose, "tourniquet: put on, check, take off", "TQ"),
        key("s", triage.choose, "triage category, or START", "triage"),
        key("v", signs.enter, "vitals taken by hand", "vitals"),
        key("i", card.injury, "injury, on the body map", "injury"),
        key("x", card.treatment, "treatment: airway, dressing, chest", "treat"),
        key("c", _open_card, "casualty card", "card", writes=False),
        key("h", lambda s, m: s.open(HandoverPage(s, m.id)), "handover: MIST, printable card", "MIST", writes=False),
        key("d", card.dose, "drug, fluid or blood"),
        key("b", card.mechanism, "hurt by what: the mechanism"),
        key("p", card.particulars, "particulars: name, unit, allergies"),
        key("e", card.evacuation, "evacuation precedence"),
        key("n", talk.note_about, "note, on the card and to the station"),
        key("u", lambda s, m: s.open(CorrectionsPage(s, m.id)), "undo: strike out an entry"),
        key("o", nodes.ask_if_ok, 'ask "are you OK?"'),
        key("f", _fetch_strip, "fetch an ECG strip"),
        key("r", nodes.choose_rules, "rule sets and resting rates"),
        key("w", casualties.put_node_on, "wear: put a spare node on them"),
        key("-", casualties.take_node_off, "take their node off, for reuse"),
    ]


def _next_squad(session: Session) -> None:
    choices: list[str | None] = [None, *session.squads] if len(session.squads) > 1 else [None]
    session.squad = choices[(choices.index(session.squad) + 1) % len(choices)] if session.squad in choices else None
    if len(choices) == 1:
        session.say("There is only one squad")


def _toggle_night(session: Session) -> None:
    session.night = not session.night
    session.say("Night mode: the bell is OFF" if session.night else "Day mode: the bell is on")


def _quit(session: Session) -> None:
    def end() -> None:
        session.ended = True

    if session.playback is not None:
        end()
    else:
        session.ask(
            Menu("Quit, and stop hearing alarms here?", [Choice("q", "quit", end), Choice("n", "stay", session.back)])
        )


def general_keys(session: Session) -> list[Key]:
    """Away from the board, the foot of the screen hints only at the way back."""
    on_board, chosen = len(session.pages) == 1, session.page.subject or session.pages[0].subject

    def key(presses: str, action: Callable[[], object], help: str, hint: str, *, writes: bool = False) -> Key:
        return Key(tuple(presses.split()), action, help, hint if on_board else "", writes=writes)

    return [
        key("tab", partial(_next_squad, session), "next squad, or all", "squad" if len(session.squads) > 1 else ""),
        key("m", lambda: session.open(MapPage(session, chosen)), "map", "map"),
        key("l", lambda: session.open(AlarmsPage(session)), "list of alarms", "alarms"),
        key("+ =", partial(_new_casualty, session), "new casualty", "casualty", writes=True),
        key("9", lambda: session.open(NineLinePage(session, chosen)), "9-line evacuation request", "9-line"),
        key("k", lambda: session.open(TalkPage(session)), "talk with the station", "talk"),
        key("z", partial(_toggle_night, session), "night mode: dim and silent", "night"),
        key("q", partial(_quit, session), "quit (ctrl+c does so at once)", "quit"),
        Key(("escape", "backspace"), session.back, "back", "" if on_board else "back", pinned=True),
    ]


def other_pages(session: Session) -> dict[str, Page]:
    """So that the list of keys can tell what each page adds."""
    return {
        "On a person": PersonPage(session, "", Tab.TRENDS),
        "On the map": MapPage(session, None),
        "Going to someone": GoToPage(session, ""),
        "On the alarms": AlarmsPage(session),
        "On the handover": HandoverPage(session, ""),
        "On the 9-line": NineLinePage(session, None),
        "Correcting": CorrectionsPage(session, ""),
        "Talking": TalkPage(session),
    }
