"""Times as they are typed and exported: ISO 8601 in UTC."""

from datetime import UTC, datetime

from shared.squad.entries import LATEST_TIME


def iso_time(time: float) -> str:
    moment = datetime.fromtimestamp(min(max(time, 0), LATEST_TIME), UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def parse_time(text: str) -> float:
    """Unix seconds or ISO 8601, which is UTC unless it says otherwise. Raises ValueError."""
    try:
        time = float(text)
    except ValueError:
        try:
            moment = datetime.fromisoformat(text.strip())
        except ValueError:
            raise ValueError(f"{text!r} is not a time such as 2026-03-01T14:30Z") from None
        time = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    if not 0 <= time <= LATEST_TIME:
        raise ValueError(f"{text!r} is not between the years 1970 and 3000")
    return time
