"""Tourniquets: two keys put one on the card and start its timer. The rest can wait."""

from functools import partial

from medic_tui.actions.timing import MinutesAgo
from medic_tui.session import Session
from medic_tui.widgets.fields import TextField
from medic_tui.widgets.form import Form
from medic_tui.widgets.menu import LETTERS, Choice, Menu, numbered
from shared.squad import entries
from shared.squad.card import AppliedTourniquet
from shared.squad.handover import describe_tourniquet
from shared.squad.member import Member
from shared.squad.terms import Outcome, Site
from shared.squad.wording import zulu


def choose(session: Session, member: Member) -> None:
    sites = numbered(Site, lambda site: site.label, lambda site: session.record(member, entries.Tourniquet(site=site)))
    applied = [tourniquet for tourniquet in member.card.tourniquets if tourniquet.on]
    checks = [
        Choice(key, f"check {each.site.label}, {zulu(each.time)}", partial(_check, session, member, each))
        for key, each in zip(LETTERS, applied, strict=False)
    ]
    session.ask(Menu(f"{member.name}: tourniquet on their…", sites + checks))


def _check(session: Session, member: Member, tourniquet: AppliedTourniquet) -> None:
    def record(outcome: Outcome) -> None:
        session.record(member, entries.TourniquetCheck(tourniquet=tourniquet.first_id, outcome=outcome))

    choices = numbered(Outcome, lambda outcome: outcome.label, record)
    choices.append(Choice(str(len(choices) + 1), "type or time", partial(_amend, session, member, tourniquet)))
    session.ask(Menu(f"{member.name}: tourniquet", choices, lambda: [describe_tourniquet(tourniquet, session.time)]))


def _amend(session: Session, member: Member, tourniquet: AppliedTourniquet) -> None:
    kind = TextField("type", "Type", tourniquet.type, "such as CAT")
    ago = MinutesAgo(f"empty keeps {zulu(tourniquet.time)}")

    def submit() -> None:
        at = ago.moment(session) or tourniquet.time
        session.record(
            member, entries.Tourniquet(site=tourniquet.site, type=kind.value, at=at, replaces=tourniquet.ids)
        )

    session.ask(Form(f"{member.name}: tourniquet, {tourniquet.site.label}", [kind, ago], submit))
