"""The first and last lines of every screen."""

from medic_tui.palette import STATE_BLOCKS, Ink
from medic_tui.session import Session
from medic_tui.text import Line, Span, fit_line, spread, width_of
from medic_tui.views import Key
from shared.squad.wording import clock_time
from shared.vocabulary import State

_WORST_FIRST = (State.RED, State.YELLOW, State.BLACK, State.BLUE, State.GREEN)


def title_bar(session: Session, width: int) -> Line:
    """The clock has seconds so that a frozen screen gives itself away."""
    marks = ["REPLAY"] * (session.playback is not None) + ["SIMULATION"] * session.board.simulated
    clock = Span(f" {clock_time(session.time)} ", Ink.BAR)
    if session.link_lost:
        right = [Span(f" {' '.join(marks)}{clock.text}", Ink.RED_BLOCK)]
        return spread(
            [Span(" NO LINK TO THE BROKER: nothing here is live", Ink.RED_BLOCK)], right, width, Ink.RED_BLOCK
        )
    right = [Span(f" {', '.join(marks)} ", Ink.CURSOR), clock] if marks else [clock]
    if session.link is not None and session.board.link is None:
        return spread([Span(" Connecting to the broker…", Ink.BAR)], right, width, Ink.BAR)
    counts = session.board.counts(session.squad)
    tallies = [(f"{counts[state]} {state.word}", state) for state in _WORST_FIRST if counts[state]]
    roomy = [Span(f" {text} ", Ink.BAR if state is State.GREEN else STATE_BLOCKS[state]) for text, state in tallies]
    tight = [span._replace(text=span.text[1:]) for span in roomy]
    if width_of(tight + right) > width and len(marks) > 1:
        right[0] = Span(" REPLAY, SIM ", Ink.CURSOR)
    named = [Span(" lifesign  ", Ink.BAR), *roomy]
    left = next((line for line in (named, roomy) if width_of(line + right) <= width), tight)
    return spread(left, right, width, Ink.BAR)


def _key_hints(keys: list[Key], width: int) -> Line:
    """The pinned ones at the right, and as many of the others as fit."""
    hints = [(key, [Span(f" {key.sign}", Ink.BAR_KEY), Span(f" {key.hint} ", Ink.BAR)]) for key in keys if key.hint]
    pinned = [span for key, hint in hints if key.pinned for span in hint]
    line: Line = []
    for key, hint in hints:
        if not key.pinned and width_of(line + hint + pinned) <= width:
            line += hint
    return spread(line, pinned, width, Ink.BAR)


def foot(session: Session, keys: list[Key], width: int) -> Line:
    notice = session.notice
    if notice is not None and notice.failed:
        return fit_line([Span(f" ✗ {notice.text}", Ink.RED_BLOCK)], width, Ink.RED_BLOCK)
    if notice is not None and session.has_notice:
        return fit_line([Span(f" {notice.text}", Ink.CURSOR)], width, Ink.CURSOR)
    return _key_hints(keys, width)
