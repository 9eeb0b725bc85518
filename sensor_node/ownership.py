"""Whose node this is. Remembered on disk, so that a hub from its past cannot take it back after a restart."""

import contextlib
import logging
from pathlib import Path

from pydantic import Field

from shared.deployment.state_files import StateFile, read_state, set_aside, write_state

OWNER_FILE = "owner.json"

logger = logging.getLogger(__name__)


class _Owner(StateFile):
    token: str | None = Field(pattern="^[0-9a-f]{16}$")  # None once released.


class Ownership:
    """A node is unused, on one person (`token`), or released."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / OWNER_FILE
        try:
            owner = read_state(self._path, _Owner)
        except (OSError, ValueError):
            logger.warning("%s is damaged: this node is spare until a medic attaches it", self._path)
            owner = _Owner(token=None)
            with contextlib.suppress(OSError):
                write_state(set_aside(self._path).with_name(OWNER_FILE), owner)
        self.unused = owner is None
        self.token = bytes.fromhex(owner.token) if owner and owner.token else None

    def change(self, token: bytes | None) -> None:
        if token == self.token and not self.unused:
            return
        self.unused, self.token = False, token
        try:
            write_state(self._path, _Owner(token=token.hex() if token else None))
        except OSError as error:
            logger.warning("cannot write %s: %s", self._path, error.strerror)
            with contextlib.suppress(OSError):
                self._path.write_bytes(b"")  # Needs no space, and reads as damaged rather than as the last wearer.
