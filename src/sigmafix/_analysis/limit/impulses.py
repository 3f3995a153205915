"""The impulses that a singular system admits, and so the directions in which its values can jump.

Let v_r be the weight of the impulse delta^(r) in the highest derivatives x_j^(d_j), so that x_j^(d_j - 1 - r) jumps by
component j of v_r. With J_k[i, j] = df_i/dx_j^(d_j - c_i - k), no f_i^(c_i) has an impulse if

    J_0 v_r + J_1 v_(r+1) + J_2 v_(r+2) + ... = 0    for each level r >= 0.

This is the block Toeplitz matrix of the pencil's structure at infinity (Van Dooren, Dewilde and Vandewalle, "On the
determination of the Smith-Macmillan form of a rational matrix from its Laurent expansion", 1979). Its kernel has as
many dimensions as the structural analysis counts too many degrees of freedom. If constraint i may jump itself, it is
`freed`: its levels below c_i are left out.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from sigmafix._analysis.consistent.samples import Probe, Samples
from sigmafix._analysis.singularity.block import JacobianSample, observe
from sigmafix._analysis.singularity.probes import other_modes
from sigmafix._dae.system import System
from sigmafix._math.expr.differentiate import gradient
from sigmafix._math.expr.evaluate import is_nonzero, is_zero
from sigmafix._math.expr.graph import Expr, variable, variables
from sigmafix._math.expr.tape import Matrix, Tape, read_matrix
from sigmafix._math.linalg.null_space import NullVector, combine, left_null_vectors, transpose
from sigmafix._util.deadline import checkpoint

_POINTS = 2
_MAX_ZERO_PATTERNS = 6
# A mode without a solution costs most, since every fallback is tried on it.
_MAX_UNSOLVED = 4


class AtLevel(NamedTuple):
    """A row, a column or a block of the system Jacobian, at one level of impulses."""

    number: int
    level: int


@dataclass(frozen=True, eq=False)
class Impulses:
    """One connected part of the Toeplitz matrix. The `seeds` are the blocks in which its impulses can arise."""

    system: System
    samples: Samples
    seeds: Sequence[int]
    rows: Sequence[AtLevel]
    places: dict[AtLevel, int]
    matrix: Matrix
    freed: Collection[int]

    @classmethod
    def joined(cls, parts: Sequence["Impulses"]) -> "Impulses":
        """The impulses of separate parts, as one part."""
        if len(parts) == 1:
            return parts[0]
        places: dict[AtLevel, int] = {}
        matrix: list[dict[int, Expr]] = []
        for part in parts:
            matrix += [{len(places) + k: entry for k, entry in row.items()} for row in part.matrix]
            places |= {place: len(places) + k for place, k in part.places.items()}
        seeds, rows = [x for part in parts for x in part.seeds], [x for part in parts for x in part.rows]
        freed = {i for part in parts for i in part.freed}
        return cls(parts[0].system, parts[0].samples, seeds, rows, places, matrix, freed)

    @cached_property
    def kernel(self) -> list[list[NullVector]]:
        """A basis of the kernel in each mode that has other zeros, the most generic first."""
        patterns: dict[frozenset[tuple[int, int]], JacobianSample] = {}
        for sample in sampled(self.matrix, self.samples):
            patterns.setdefault(_zeros(sample), sample)
        distinct = list(patterns.values())[:_MAX_ZERO_PATTERNS]
        return sorted((list(left_null_vectors(transpose(each.values, len(self.places)))) for each in distinct), key=len)

    @property
    def dimension(self) -> int:
        """The number of independent impulses in the most generic mode."""
        return len(self.kernel[0]) if self.kernel else 0

    @cached_property
    def active(self) -> set[AtLevel]:
        """The columns that have an impulse. A mode with a larger kernel is singular by itself, and is left out."""
        used = {k for basis in self.kernel if len(basis) == self.dimension for v in basis for k in v}
        return {place for place, k in self.places.items() if k in used}

    @cached_property
    def moved(self) -> list[Expr]:
        """The values below the highest derivatives that can jump."""
        d = self._d
        return [self.system.leaf(j, d[j] - 1 - level) for j, level in sorted(self.active) if d[j] > level]

    @cached_property
    def moved_set(self) -> set[Expr]:
        """`moved`, as a set."""
        return set(self.moved)

    def moves(self, leaf: Expr) -> bool:
        """Whether it is one of `moved`."""
        j = self.system.column.get(leaf.name)
        return j is not None and AtLevel(j, self._d[j] - 1 - leaf.order) in self.active

    def conserve(self, roots: Sequence[Expr]) -> bool:
        """Whether constant coefficients show, with no further algebra, that none of the expressions jumps."""
        rows = [self.jump(root) for root in roots]
        tape = Tape.of_matrix(rows)
        if not (tape.is_constant and Tape.of_matrix(self.matrix).is_constant):
            return False
        columns = transpose(read_matrix(rows, self.samples.points[0].run(tape)), len(self.places))
        return all(is_zero(jump) for v in self.kernel[0] for jump in combine(v, columns).values())

    @property
    def _d(self) -> list[int]:
        assert self.system.structure is not None
        return self.system.structure.d

    def jump(self, root: Expr) -> dict[int, Expr]:
        """The jump of an expression, as a row beside those of the matrix. Highest derivatives count as still."""
        return self._response(root, -1)

    def impulse(self, root: Expr, level: int) -> dict[int, Expr]:
        """The weight of delta^(level) that the highest derivatives give an expression, as such a row."""
        return self._response(root, level)

    def _response(self, root: Expr, level: int) -> dict[int, Expr]:
        wanted = {}
        for leaf in variables(root):
            if (j := self.system.column.get(leaf.name)) is not None:
                below = self._d[j] - leaf.order
                if (below > 0) == (level < 0) and (place := AtLevel(j, level + below)) in self.active:
                    wanted[leaf] = self.places[place]
        return {wanted[leaf]: partial for leaf, partial in gradient(root, wanted).items()}

    def is_struck(self, leaf: Expr) -> bool:
        """Whether this is a highest derivative with an impulse."""
        j = self.system.column.get(leaf.name)
        return j is not None and leaf.order >= self._d[j] and j in self._active_columns

    @cached_property
    def _active_columns(self) -> set[int]:
        return {place.number for place in self.active}


def sampled(matrix: Matrix, samples: Samples) -> list[JacobianSample]:
    """The matrix at consistent points: near the start, and in other modes if it has any. Fewest zeros first."""
    tape = Tape.of_matrix(matrix)
    found: list[JacobianSample] = []
    for point in samples.points:
        if sample := observe(matrix, tape, Probe(point)):
            found.append(sample)
            if tape.is_constant or len(found) == _POINTS:
                break
    if tape.is_constant or not found or samples.scheme.is_time_invariant(*tape.roots):
        return found
    unsolved = 0
    for probe in other_modes(tape, samples, found[0].probe.point):
        sample = observe(matrix, tape, probe)
        # An entry that is zero only through the equations is not so at a point that breaks them.
        if probe.point.failure(tape.variables, real_only=True):
            unsolved += 1
        elif sample:
            found.append(sample)
        if unsolved == _MAX_UNSOLVED:
            break
    return sorted(found, key=lambda sample: len(_zeros(sample)))


def _zeros(sample: JacobianSample) -> frozenset[tuple[int, int]]:
    return frozenset((i, j) for i, row in enumerate(sample.values) for j, a in row.items() if not is_nonzero(a))


class ImpulseGraph:
    """Which blocks of a system pass impulses on to which. `samples` are of its repair."""

    def __init__(self, system: System, samples: Samples) -> None:
        assert system.structure is not None
        self.system, self._samples, self._structure = system, samples, system.structure
        self._users: list[list[tuple[int, int]]] = [[] for _ in system.unknowns]
        self._rows_of: list[list[int]] = [[] for _ in system.unknowns]
        for i, row in enumerate(system.rows):
            for leaf in row.leaves:
                j = system.column[leaf.name]
                self._users[j].append((self.block_of(i), self._levels_lost(i, leaf)))
                self._rows_of[j].append(i)

    def block_of(self, i: int) -> int:
        """The block that a row is in."""
        return self._structure.block_of_column[self._structure.transversal[i]]

    def _levels_lost(self, i: int, leaf: Expr) -> int:
        return self._structure.d[self.system.column[leaf.name]] - self._structure.c[i] - leaf.order

    def parts(self, seeds: Iterable[int], depth: int, freed: Collection[int] = ()) -> list[Impulses]:
        """The connected parts of the Toeplitz matrix with levels up to `depth`, downstream of these blocks."""
        origins = {*seeds, *map(self.block_of, freed)}
        feeders = self._feeders(AtLevel(block, level) for block in sorted(origins) for level in range(depth + 1))
        ends = [node for node in feeders if node.number in origins or self._has_jump(node)]
        needed = _reached(ends, feeders)
        neighbours: dict[AtLevel, list[AtLevel]] = {node: [] for node in needed}
        for node in needed:
            # The levels of one seed belong together, also where no equation joins them.
            same_seed = [AtLevel(node.number, 0)] if node.number in origins else []
            for other in (*feeders[node], *same_seed):
                neighbours[node].append(other)
                neighbours[other].append(node)
        found = []
        done: set[AtLevel] = set()
        for block in sorted(origins):
            if (first := AtLevel(block, 0)) not in done:
                checkpoint()
                done.update(nodes := _reached([first], neighbours))
                found.append(self._part(sorted(nodes), origins, freed))
        return found

    def reach(self, rows: Iterable[int]) -> set[int]:
        """The blocks that get an impulse when these constraints jump."""
        c = self._structure.c
        return {node.number for node in self._feeders(AtLevel(self.block_of(i), k) for i in rows for k in range(c[i]))}

    def integrals_of(self, leaves: Iterable[Expr]) -> list[Expr]:
        """The stored values whose derivative an equation such as `der(x) = v` makes one of these."""
        found = []
        for leaf in leaves:
            for row in map(self.system.rows.__getitem__, self._rows_of[self.system.column[leaf.name]]):
                if len(row.leaves) == 2:
                    found += [variable(x.name) for x in row.leaves if x.order and x.name != leaf.name]
        return found

    def _feeders(self, starts: Iterable[AtLevel]) -> dict[AtLevel, list[AtLevel]]:
        """Each block that impulses can reach, with those that it gets them from."""
        feeders: dict[AtLevel, list[AtLevel]] = {node: [] for node in starts}
        queue = list(feeders)
        for node in queue:
            users = {each for j in self._structure.columns(node.number) for each in self._users[j]}
            for block, lost in sorted(users):
                if (user := AtLevel(block, node.level - lost)).level >= 0 and user != node:
                    if user not in feeders:
                        queue.append(user)
                    feeders.setdefault(user, []).append(node)
        return feeders

    def _has_jump(self, node: AtLevel) -> bool:
        return any(self._structure.d[j] > node.level for j in self._structure.columns(node.number))

    def _part(self, nodes: Sequence[AtLevel], origins: Collection[int], freed: Collection[int]) -> Impulses:
        structure, system = self._structure, self.system
        columns = [AtLevel(j, level) for block, level in nodes for j in structure.columns(block)]
        places = {place: k for k, place in enumerate(columns)}
        every = [AtLevel(i, level) for block, level in nodes for i in structure.blocks[block]]
        rows = [AtLevel(i, level) for i, level in every if i not in freed or level >= structure.c[i]]
        matrix = []
        for i, level in rows:
            at = {x: AtLevel(system.column[x.name], level + self._levels_lost(i, x)) for x in system.rows[i].leaves}
            wanted = {x: places[place] for x, place in at.items() if place in places}
            matrix.append({wanted[x]: partial for x, partial in gradient(system.rows[i].residual, wanted).items()})
        seeds = [block for block, level in nodes if not level and block in origins]
        own = {i for i, _ in every if i in freed}
        return Impulses(system, self._samples, seeds, rows, places, matrix, own)


def _reached(starts: Iterable[AtLevel], edges: dict[AtLevel, list[AtLevel]]) -> dict[AtLevel, None]:
    found = dict.fromkeys(starts)
    queue = list(found)
    for node in queue:
        fresh = [other for other in dict.fromkeys(edges[node]) if other not in found]
        found.update(dict.fromkeys(fresh))
        queue += fresh
    return found
