"""Making a frozen dataclass of many fields quickly. A station makes two for every report that it decodes."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

_Frozen = TypeVar("_Frozen")


def maker_of(kind: type[_Frozen]) -> Callable[[Mapping[str, Any]], _Frozen]:
    """Does what `kind(**values)` does, for a dataclass with slots and plain defaults.

    A frozen dataclass sets each field through `object.__setattr__`, which is five times as slow as an assignment. So a
    twin that is not frozen is filled in, and then turned into the real thing, whose slots are the same.
    """
    described: Any = kind
    fields = [(each.name, each.type, dataclasses.field(default=each.default)) for each in dataclasses.fields(described)]
    twin = dataclasses.make_dataclass("Draft", fields, slots=True, kw_only=True, eq=False, repr=False)

    def make(values: Mapping[str, Any]) -> _Frozen:
        made: _Frozen = twin(**values)
        made.__class__ = kind
        return made

    return make
