"""Opening a card for a new casualty, and putting a node on or taking it off."""

import secrets
from collections.abc import Callable
from functools import partial

from medic_tui.actions.talk import squad_field
from medic_tui.session import Session
from medic_tui.text import Line
from medic_tui.views import Key, Sheet
from medic_tui.widgets.fields import ChoiceField, FieldError, TextField
from medic_tui.widgets.form import Form
from medic_tui.widgets.menu import Choice, Menu, numbered
from shared.messages import Attach, Detach, HubStatus, Person, SpareNode
from shared.squad import entries
from shared.squad.member import Member
from shared.squad.terms import Heading

OnChosen = Callable[[SpareNode, list[HubStatus]], None]


class SpareNodeSheet(Sheet):
    """A node keeps its number while this is open, so one that is switched on meanwhile moves no other."""

    def __init__(self, session: Session, title: str, squad: str | None, chosen: OnChosen, *others: Choice) -> None:
        self.title = title
        self._session, self._squad, self._chosen, self._others = session, squad, chosen, others
        self._listed: list[SpareNode] = []

    def _menu(self) -> Menu:
        heard = self._session.board.spare_nodes(self._squad)
        self._listed += [node for node in heard if node not in self._listed]

        def choose(node: SpareNode) -> None:
            if node in heard:
                own = self._session.settings.hub
                self._chosen(node, sorted(heard[node], key=lambda hub: hub.hub != own))

        nodes = numbered(self._listed, lambda node: node.name + " (gone)" * (node not in heard), choose)
        advice = "Pick the node by the name on its case." if heard else "No hub hears a spare node. Switch one on."
        return Menu(self.title, [*nodes, *self._others], lambda: [advice])

    def keys(self) -> list[Key]:
        return self._menu().keys()

    def lines(self, width: int, height: int) -> list[Line]:
        return self._menu().lines(width, height)


def _hub_field(hubs: list[HubStatus]) -> ChoiceField[str]:
    return ChoiceField("hub", "Through hub", [hub.hub for hub in hubs], hubs[0].hub)


def _attach(session: Session, member: Member, node: SpareNode, hub: HubStatus) -> None:
    async def attach() -> None:
        answer = await session.command(hub.squad, hub.hub, Attach(node.serial, Person(member.id, member.name)))
        outcome = (
            f"{node.name} is on. Watch its placement" if answer.done else f"{node.name} NOT attached: {answer.cause}"
        )
        session.say(f"{member.name}: {outcome}", failed=not answer.done)

    session.sheet = None
    session.say(f"{member.name}: attaching {node.name}…")
    session.spawn(attach())


def new_casualty(session: Session, show: Callable[[str, bool], None]) -> None:
    """`show` is given the new person's id, and whether a node is going on."""
    name = TextField("text", "Name or tag")

    def open_card(squad: str) -> Member | None:
        if session.is_name_taken(name.value):
            raise FieldError(name.name, "already on the board")
        person_id = f"casualty-{secrets.token_hex(6)}"
        session.record_in(squad, person_id, entries.Detail(heading=Heading.NAME, text=name.value))
        return session.board.members.get(person_id)

    def with_node(node: SpareNode, hubs: list[HubStatus]) -> None:
        through = _hub_field(hubs)

        def submit() -> None:
            hub = next(hub for hub in hubs if hub.hub == through.value)
            if member := open_card(hub.squad):
                show(member.id, True)
                _attach(session, member, node, hub)

        session.ask(Form(f"New casualty, wearing {node.name}", [name, through], submit, "attach"))

    def without_node() -> None:
        squad, choice = squad_field(session)

        def submit() -> None:
            if member := open_card(squad.value):
                show(member.id, False)

        session.ask(Form("New casualty, with no node", [name, *choice], submit))

    card_only = Choice("0", "no node: a card only", without_node)
    session.ask(SpareNodeSheet(session, "New casualty", session.squad, with_node, card_only))


def put_node_on(session: Session, member: Member) -> None:
    def confirm(node: SpareNode, hubs: list[HubStatus]) -> None:
        # A person's sensors merge on one hub, so a second node has to join the first.
        hubs = [hub for hub in hubs if hub.hub == member.hub or not member.monitored]
        if not hubs:
            session.say(f"{member.hub}, which {member.name} is on, cannot hear {node.name}", failed=True)
            return
        through = _hub_field(hubs)

        def submit() -> None:
            _attach(session, member, node, next(hub for hub in hubs if hub.hub == through.value))

        session.ask(Form(f"{member.name}: put on {node.name}", [through], submit, "attach"))

    session.ask(SpareNodeSheet(session, f"{member.name}: put a node on", member.squad, confirm))


def take_node_off(session: Session, member: Member) -> None:
    if not member.monitored:
        session.say(f"{member.name} has no node")
        return
    detach = partial(session.order, member, Detach(member.id), "taking the node off", "the node is free for reuse")
    choices = [Choice("y", "take it off", detach), Choice("n", "leave it on", session.back)]
    session.ask(Menu(f"{member.name}: stop monitoring? The card stays", choices))
