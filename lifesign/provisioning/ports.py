"""Finding ports that nothing is using."""

import secrets
import socket

from shared.errors import LifesignError

# Below where Linux and macOS pick ports for outgoing connections, one of which could otherwise take ours.
LOWEST, HIGHEST = 10_000, 32_000
ATTEMPTS = 100


def free_ports(count: int) -> int:
    """The first of this many free loopback ports in a row."""
    for _ in range(ATTEMPTS):
        first = LOWEST + secrets.randbelow(HIGHEST - LOWEST - count)
        if all(map(_is_free, range(first, first + count))):
            return first
    raise LifesignError(f"found no {count} free ports in a row")


def _is_free(port: int) -> bool:
    for kind in (socket.SOCK_STREAM, socket.SOCK_DGRAM):
        with socket.socket(type=kind) as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                return False
    return True
