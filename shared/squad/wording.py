"""Entries, times and typed text as people read them."""

import unicodedata
from datetime import UTC, datetime

from shared.squad import entries
from shared.squad.entries import LATEST_TIME, Entry

# These reorder the text around them, so a name could make the numbers beside it read backwards.
_DIRECTION_CONTROLS = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def printable(text: str) -> str:
    """Spell out the characters that a terminal would obey, and leave every script as it is."""
    if text.isprintable():
        return text
    return "".join(ascii(character)[1:-1] if _is_control(character) else character for character in text)


def _is_control(character: str) -> bool:
    return unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") or character in _DIRECTION_CONTROLS


def _moment(time: float) -> datetime:
    return datetime.fromtimestamp(min(max(time, 0), LATEST_TIME), UTC)


def zulu(time: float) -> str:
    return f"{_moment(time):%H%M}Z"


def clock_time(time: float) -> str:
    return f"{_moment(time):%H:%M:%S}Z"


def zulu_date(time: float) -> str:
    return f"{_moment(time):%Y-%m-%d %H%M}Z"


def duration(seconds: float) -> str:
    """At most five characters: 8s, 12m, 1h05, 3d."""
    if seconds == float("inf"):
        return "?"
    whole = max(0, int(seconds))
    if whole < 100:
        return f"{whole}s"
    if whole < 3600:
        return f"{whole // 60}m"
    if whole < 48 * 3600:
        return f"{whole // 3600}h{whole // 60 % 60:02}"
    return f"{whole // 86400}d"


def duration_words(seconds: float) -> str:
    """For sentences, where "3m" could be taken for metres."""
    short = duration(seconds)
    if "h" in short:
        return short.replace("h", " h ") + " min"
    return {"s": f"{short[:-1]} s", "m": f"{short[:-1]} min", "d": f"{short[:-1]} days"}.get(
        short[-1], "an unknown time"
    )


def ago(age_s: float) -> str:
    return "age unknown" if age_s == float("inf") else f"{duration_words(age_s)} ago"


def shock_index(rate: float, systolic: int) -> str:
    """Rounded down, so that it reads 1.0 only when it is, and so warns."""
    return f"{10 * rate // systolic / 10:.1f}"


def _describe_signs(signs: entries.Signs) -> str:
    pressure = (
        None if signs.systolic is None else f"{signs.systolic}/{'P' if signs.diastolic is None else signs.diastolic}"
    )
    values = {
        "pulse": signs.pulse,
        "BP": pressure,
        "breathing": signs.breathing,
        "SpO2": signs.spo2,
        "AVPU": signs.avpu and signs.avpu.label,
        "pain": signs.pain,
        "shock index": shock_index(signs.pulse, signs.systolic) if signs.pulse and signs.systolic else None,
    }
    return ", ".join(f"{name} {value}" for name, value in values.items() if value is not None)


def with_remark(words: str, remark: str) -> str:
    return f"{words} ({remark})" if remark else words


def describe(entry: Entry) -> str:
    """One line, holding whatever was typed: escape it for wherever it is shown."""
    return _describe_care(entry) or _describe_other(entry)


def _describe_care(entry: Entry) -> str | None:
    match entry:
        case entries.Detail():
            return f"{entry.heading.label}: {entry.text}"
        case entries.Triage():
            return f"triage {entry.category.label.upper()}"
        case entries.Mechanism():
            return with_remark(entry.cause.label, entry.text)
        case entries.Injury():
            return with_remark(f"{entry.region.label}, {entry.face.label}", entry.text)
        case entries.Tourniquet():
            return with_remark(f"tourniquet {entry.site.label}", entry.type)
        case entries.TourniquetCheck():
            return f"tourniquet {entry.outcome.label}"
        case entries.Signs():
            return _describe_signs(entry)
        case entries.Treatment():
            return with_remark(entry.care.label, entry.text)
        case entries.Dose():
            return f"{entry.name} {entry.amount} {entry.route.label}"
        case entries.Evacuation():
            return f"evacuate {entry.precedence.label}, {entry.carriage.label}, {entry.nationality.label}"
    return None


def _describe_other(entry: Entry) -> str:
    match entry:
        case entries.Acknowledgement():
            return "alarm acknowledged"
        case entries.Note() | entries.Question():
            return entry.text
        case entries.Reply():
            return "yes" if entry.yes else "no"
        case entries.SecondRules():
            return f"second rule set {entry.rules or 'off'}"
        case entries.Pin():
            return f"{entry.hub} pinned at {entry.latitude:.5f}, {entry.longitude:.5f}"
        case entries.Correction():
            return with_remark("struck out an entry", entry.reason)
        case entries.EvacuationRequest():
            return f"9-line for {', '.join(evacuee.name for evacuee in entry.evacuees)} at {entry.location}"
        case entries.EvacuationClosed():
            return "9-line closed"
    return entry.kind
