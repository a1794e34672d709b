"""Picks nets, sites and ports by name.

In a pattern, `*` matches any text and `?` one character; brackets are plain text. A vector's name
stands for all of its bits, and an instance's path for everything in it.
"""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

__all__ = ["Names", "as_patterns", "select"]

Names = str | Iterable[str] | None

_CLOSEST_AMONG = 5000


def as_patterns(given: Names) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given or ())


def select(
    option: str, patterns: Sequence[str], names: Sequence[str], scopes: Sequence[str] | None = None
) -> list[int]:
    """The indices of the names that match. A pattern that matches nothing is surely a mistake."""
    chosen: set[int] = set()
    for pattern in patterns:
        text = re.sub(r"(\\\*)+", ".*", re.escape(pattern)).replace(r"\?", ".")
        name_matches = re.compile(text + r"(\[-?\d+\])*").fullmatch
        scope_matches = re.compile(text + r"(\..*)?").fullmatch
        inside = {scope for scope in set(scopes or ()) if scope and scope_matches(scope + ".")}
        found = [
            index
            for index, name in enumerate(names)
            if name_matches(name) or (scopes and scopes[index] in inside)
        ]
        if not found:
            near = get_close_matches(pattern, names[:_CLOSEST_AMONG], n=1)
            hint = f"; did you mean {near[0]!r}?" if near else ""
            raise ValueError(f"`{option}` {pattern!r} matches nothing{hint}")
        chosen.update(found)
    return sorted(chosen)
