"""The few words about a person that read the same wherever they appear."""

from medic_tui.palette import STATE_BLOCKS, STATE_INKS, Ink
from medic_tui.session import Session
from medic_tui.text import Line, Span
from shared.reasons import reason
from shared.squad import entries
from shared.squad.by_hand import hand_warnings
from shared.squad.card import TOURNIQUET_OVERDUE_S, TOURNIQUET_REASSESS_S
from shared.squad.member import Member
from shared.squad.terms import Category
from shared.squad.wording import describe, duration
from shared.vocabulary import REPORT_PERIOD_S, Indicator, State

LINK_WINDOW_S = 60
_FEWEST_FOR_LINK = 15  # So that one loss in a node's first seconds is not a weak link.
_CATEGORY_INKS = {Category.IMMEDIATE: Ink.RED, Category.DELAYED: Ink.YELLOW, Category.MINIMAL: Ink.GREEN}


def short_duration(seconds: float) -> str:
    """At most four characters."""
    text = duration(seconds)
    return text if len(text) < 5 else text[:-2]


def state_badge(session: Session, member: Member) -> Span:
    """An old OK loses its green. An old warning keeps its colour."""
    if not member.monitored:
        return Span("NO NODE", Ink.FAINT)
    if member.state is State.GREEN and not session.is_fresh(member):
        return Span(f"{member.state.word}?", Ink.PLAIN)
    return Span(member.state.word, STATE_BLOCKS[member.state])


def category_badge(member: Member, *, short: bool = False) -> Span:
    """A star says that medics made different calls while apart."""
    categories = member.card.categories
    if not categories:
        return Span("")
    word, star = categories[0].label.upper(), "*" * (len(categories) > 1)
    if short:
        word = ("DED" if categories[0] is Category.DEAD else word)[: 3 - len(star)]
    return Span(word + star, _CATEGORY_INKS.get(categories[0], Ink.STRONG))


def tourniquet_badge(session: Session, member: Member) -> Span:
    """How long the oldest has been on."""
    oldest = next((tourniquet for tourniquet in member.card.tourniquets if tourniquet.on), None)
    if oldest is None:
        return Span("")
    on_s = session.board.seconds_since(oldest.time)
    ink = (
        Ink.RED_BLOCK
        if on_s >= TOURNIQUET_OVERDUE_S
        else Ink.YELLOW_BLOCK
        if on_s >= TOURNIQUET_REASSESS_S
        else Ink.STRONG
    )
    return Span(short_duration(on_s), ink)


def link_share(session: Session, member: Member) -> float | None:
    """Of the node's reports in the last minute, the share that reached this handheld. 0 while none does."""
    if not member.monitored:
        return None
    hub = session.board.hub_of(member)
    if member.state is State.BLACK or session.link_lost or (hub is not None and not hub.online):
        return 0
    samples = member.history.since(session.now - LINK_WINDOW_S)
    sent = {sample.t for sample in samples if sample.run == samples[-1].run}
    if not sent:
        return None
    due = (max(sent) - min(sent) + member.age_s(session.now)) // REPORT_PERIOD_S + 1
    return min(1, 1 - (due - len(sent)) / max(due, _FEWEST_FOR_LINK))


def card_warnings(session: Session, member: Member) -> list[str]:
    """What the card warns of and the sensor state may not. The source and age lead, so that no cut can lose them."""
    current = member.report if session.is_fresh(member) else None
    if member.card.category is Category.DEAD:
        return [f"{member.life_signs[0].capitalize()}, yet tagged DEAD"] if current and member.life_signs else []
    by_age: dict[str, list[str]] = {}
    for warning in hand_warnings(member.card, current, session.time):
        by_age.setdefault(short_duration(session.board.seconds_since(warning.time)), []).append(warning.words)
    return [f"Hand {age}: {', '.join(words)}" for age, words in by_age.items()]


def why(session: Session, member: Member) -> Line:
    """A warning from the card comes before whatever the node has to say, unless that is an alarm."""
    sensed, warnings = _why_sensed(session, member), "; ".join(card_warnings(session, member))
    if not warnings:
        return sensed
    if member.monitored and (member.lost_while or member.state in (State.RED, State.YELLOW)):
        return [*sensed, Span("; "), Span(warnings, Ink.YELLOW)]
    worth_adding = member.lost_while or (member.monitored and member.state is not State.GREEN)
    return [Span(warnings, Ink.YELLOW_BLOCK), *([Span("; "), *sensed] if worth_adding else [])]


def _why_sensed(session: Session, member: Member) -> Line:
    report = member.report
    if not member.monitored:
        if was := member.lost_while:
            return [Span(f"Was {was.word}", STATE_INKS[was]), Span(", node taken off")]
        hurt = [entry for kind in (entries.Mechanism, entries.Injury) for _, entry in member.card.in_force(kind)]
        return [Span("; ".join(map(describe, hurt)) or ("Node taken off" if report else "Card only"), Ink.FAINT)]
    if report is None:
        return [Span("Nothing heard yet", Ink.FAINT)]
    if member.state is State.BLACK:
        was = member.lost_while or report.state
        cause = f": {reason(report)}" if was is report.state else f", then {reason(report).lower()}"
        return [Span("Was OK")] if was is State.GREEN else [Span(f"Was {was.word}", STATE_INKS[was]), Span(cause)]
    line = [Span("HELP", Ink.YELLOW_BLOCK), Span(" ")] if Indicator.HELP in report.indicators else []
    second = member.second_opinion
    differs = (
        []
        if second is None or second.state is report.state
        else [Span(f"2nd: {second.state.word}", STATE_INKS[second.state])]
    )
    if report.state is State.GREEN and differs:
        return [*line, *differs, Span(f" by {member.card.second_rules}", Ink.FAINT)]
    quiet = report.state is State.GREEN and report.forecast is None and not report.indicators
    line.append(
        Span(
            reason(report),
            Ink.FAINT if quiet else Ink.PLAIN if report.state is State.GREEN else STATE_INKS[report.state],
        )
    )
    if report.forecast:
        line.append(Span(f", limit in {report.forecast.minutes} min"))
    return [*line, Span("  "), *differs] if differs else line
