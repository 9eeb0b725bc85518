"""What the board and the 9-line take from the solved positions."""

from collections.abc import Iterable

from medic_tui.session import Session
from shared.squad.member import Member

CURRENT_S = 60  # Someone on foot can be 100 m away after this long.
GRID_ERROR_M = 100  # A pickup point that is less sure than this is better read off a map.


def distance_m(session: Session, member: Member) -> tuple[float, bool] | None:
    """From the medic's own hub, and whether it is current."""
    layout, own, hub = session.board.layouts.get(member.squad), session.settings.hub, member.hub
    if layout is None or own is None or hub is None or hub == own or not member.monitored:
        return None
    metres = layout.distance_m(own, hub)
    if metres is None:
        return None
    measured = [
        known.measured_at for name in (own, hub) if (known := layout.positions.get(name) or layout.near.get(name))
    ]
    return metres, session.now - min(measured) < CURRENT_S


def pickup_grid(session: Session, members: Iterable[Member]) -> str:
    """The MGRS grid of the first of them whose place on the globe is known well, or else empty."""
    for member in members:
        layout = session.board.layouts.get(member.squad)
        position = layout.positions.get(member.hub or "") if layout and member.monitored else None
        if (
            position
            and position.fix
            and position.fix.error_m <= GRID_ERROR_M
            and session.now - position.measured_at < CURRENT_S
        ):
            import mgrs  # Loads a C library that nothing else on the handheld needs.

            grid = str(mgrs.MGRS().toMGRS(position.fix.latitude, position.fix.longitude))
            return " ".join(filter(None, (grid[:-12], grid[-12:-10], grid[-10:-5], grid[-5:])))
    return ""
