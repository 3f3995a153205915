"""One cause, one finding: what follows from it is folded under it."""

from collections.abc import Hashable, Iterable, Sequence, Set
from dataclasses import replace
from itertools import chain

from sigmafix._report.result import Finding

# One value can have these effects at many places, and the repair of one can bring out the next.
_DEPENDENCES = ("zero-coefficient", "dependent-equations", "zero-denominator", "permanent-singular-mode")


def folded(cause: Finding, consequences: Sequence[Finding]) -> Finding:
    """The cause with these consequences, and with their equations and names after its own."""
    every = [cause, *consequences]
    equations = dict.fromkeys(chain.from_iterable(each.equations for each in every))
    connections = dict.fromkeys(chain.from_iterable(each.connections for each in every))
    inner = (part for each in consequences for part in (replace(each, consequences=()), *each.consequences))
    return replace(
        cause,
        equations=tuple(equations),
        connections=tuple(each for each in connections if each not in equations),
        unknowns=tuple(dict.fromkeys(chain.from_iterable(each.unknowns for each in every))),
        parameters=tuple(dict.fromkeys(chain.from_iterable(each.parameters for each in every))),
        consequences=(*cause.consequences, *inner),
    )


def one_for_each_cause(findings: Iterable[Finding]) -> list[Finding]:
    """The findings, with those that blame the same parameter or equation folded under the first."""
    every = list(findings)
    groups = linked([_marks(finding) for finding in every])
    return [folded(every[first], [every[k] for k in rest]) if rest else every[first] for first, *rest in groups]


def _marks(finding: Finding) -> set[Hashable]:
    return {*finding.parameters, *finding.equations} if finding.code in _DEPENDENCES else set()


def linked(marks: Sequence[Set[Hashable]]) -> list[list[int]]:
    """The positions in groups. Two are in one group if they share a mark, directly or through others."""
    holders: dict[Hashable, list[int]] = {}
    for position, own in enumerate(marks):
        for mark in own:
            holders.setdefault(mark, []).append(position)
    groups, seen = [], set()
    for first in range(len(marks)):
        if first in seen:
            continue
        group = [first]
        seen.add(first)
        for position in group:
            fresh = {other for mark in marks[position] for other in holders.pop(mark, ())} - seen
            seen |= fresh
            group += fresh
        groups.append(sorted(group))
    return groups
