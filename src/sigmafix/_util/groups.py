"""Groups of things that have something in common."""

from collections.abc import Hashable, Iterable, Sequence


def connected(features: Sequence[Iterable[Hashable]]) -> list[list[int]]:
    """The places of the items, grouped so that two with a common feature are together."""
    own = [list(each) for each in features]
    having: dict[Hashable, list[int]] = {}
    for k, each in enumerate(own):
        for feature in each:
            having.setdefault(feature, []).append(k)
    done: set[int] = set()
    groups = []
    for first in range(len(own)):
        if first not in done:
            done.add(first)
            group = [first]
            for k in group:
                fresh = dict.fromkeys(n for feature in own[k] for n in having.pop(feature, ()) if n not in done)
                done.update(fresh)
                group += fresh
            groups.append(sorted(group))
    return groups
