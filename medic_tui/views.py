"""Pages and sheets: plain objects that turn into lines and take keys.

They are not Textual screens, because those open a moment after the key that asked for them. Here each key has had its
whole effect before the next is read, so the second of two quick keys cannot land on what was there before.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from medic_tui.text import Line

_KEY_SIGNS = {"up": "↑", "down": "↓", "left": "←", "right": "→", " ": "space", "escape": "esc"}


@dataclass(frozen=True, slots=True)
class Key:
    """The first of `presses` is the one shown. A press is a character, or Textual's name for any other key."""

    presses: tuple[str, ...]
    action: Callable[[], object]
    help: str = ""  # For the list of keys.
    hint: str = ""  # For the foot of the screen, where only the commonest fit.
    shown_as: str = ""
    writes: bool = False  # A replay does not offer it.
    pinned: bool = False  # Its hint shows however narrow the screen.

    @property
    def sign(self) -> str:
        return self.shown_as or _KEY_SIGNS.get(self.presses[0], self.presses[0])


class View(ABC):
    @abstractmethod
    def lines(self, width: int, height: int) -> list[Line]:
        """At most `height` lines."""

    def keys(self) -> list[Key]:
        return []


class Page(View):
    """Fills the screen between the alarm line and the foot."""

    @property
    def subject(self) -> str | None:
        """The id of the person whom the casualty keys act on."""
        return None

    def follow(self, person_id: str) -> None:
        """A page about this person has opened on top. Going back must not put someone else under the keys."""

    def shows(self, person_id: str) -> bool:
        """Whether a report from this person is worth a repaint before the next second's."""
        return person_id == self.subject


class Sheet(View):
    """Asks something at the foot of a page, and takes every key until it is answered or dismissed."""

    title: str
    takes_text: bool = False  # Then no letter can be a command.

    def type(self, text: str) -> None:
        """Typed or pasted text that no key claimed."""
