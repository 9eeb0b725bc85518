"""How much one sender may send."""

MAX_MESSAGE_BYTES = 65_536  # The brokers are set to the same.
MAX_EVENT_BYTES = 16_384
# Several thousand times what one wearer needs, and enough to clear a day's backlog in a minute.
BYTES_PER_S = 256_000
BURST_BYTES = 1_000_000
SMALLEST_CHARGE_BYTES = 256  # Handling a message costs about this much, however short it is.


class MalformedError(ValueError):
    """A peer sent something that cannot be read."""


class Allowance:
    """A token bucket for each sender."""

    def __init__(self) -> None:
        self._buckets: dict[str, tuple[float, float]] = {}

    def refusal(self, sender: str, size_bytes: int, now: float) -> str | None:
        """Charge a message to its sender. Gives the reason if it is to be dropped."""
        left, then = self._buckets.get(sender, (BURST_BYTES, now))
        left = min(BURST_BYTES, left + (now - then) * BYTES_PER_S) - max(size_bytes, SMALLEST_CHARGE_BYTES)
        if left < 0:
            return "flooding"
        self._buckets[sender] = left, now
        return "oversized" if size_bytes > MAX_MESSAGE_BYTES else None
