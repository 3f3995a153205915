"""One cause, one finding: what follows from it is folded under it."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from itertools import chain

from sigmafix._report.result import Finding
from sigmafix._util.groups import connected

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
    groups = connected([_marks(finding) for finding in every])
    return [folded(every[first], [every[k] for k in rest]) if rest else every[first] for first, *rest in groups]


def _marks(finding: Finding) -> set[Hashable]:
    return {*finding.parameters, *finding.equations} if finding.code in _DEPENDENCES else set()
