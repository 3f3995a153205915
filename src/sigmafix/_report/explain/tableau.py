"""The structural analysis of one system.

At stage k the equations f_i^(c_i + k) are solved for the x_j^(d_j + k), where these orders are not negative. A fine
block with the lead K = min c_i has the local offsets c - K and d - K, and is square from stage -K on. Before that
it has more unknowns than equations, so its unknowns need initial values or guesses. At stage -K they need guesses
unless the block is quasilinear. Later all its equations are differentiated, and so are linear.
"""

from collections.abc import Collection, Sequence

from sigmafix._math.expr.graph import Expr
from sigmafix._math.structure.btf import Placed, solution_order, unbalanced_parts
from sigmafix._report.explain.jacobian import Jacobian
from sigmafix._report.explain.result import Block, Derivative, Formula, Stage, Tableau, TableauEquation, UnbalancedPart
from sigmafix._report.explain.systems import Tested, equation_names, line_of
from sigmafix._util.deadline import checkpoint


def tableau(tested: Tested, focus: Collection[str] | None = None) -> Tableau:
    """The analysis of the system. With a `focus`, only of the blocks that solve for one of these unknowns."""
    checkpoint("describing the structure")
    return _Analysis(tested).tableau(focus) if tested.system.structure else _without_transversal(tested)


def _without_transversal(tested: Tested) -> Tableau:
    system = tested.system
    f, x = equation_names(system), [unknown.name for unknown in system.unknowns]
    parts = unbalanced_parts(system.signature)
    over, under = (
        UnbalancedPart(tuple(f[i] for i in part.rows), tuple(x[j] for j in part.columns))
        for part in (parts.over, parts.under)
    )
    equations = tuple(
        TableauEquation(
            name=f[i],
            line=line_of(system, row.slot),
            left=Formula(row.left),
            right=Formula(row.right),
            signature={x[j]: order for j, order in sorted(system.orders[i].items())},
            jacobian={},
        )
        for i, row in enumerate(system.rows)
    )
    return Tableau(
        shape=system.signature.shape,
        regular=False,
        equations=equations,
        d=dict.fromkeys(x),
        overdetermined=over,
        underdetermined=under,
    )


def _formula(root: Expr | None) -> Formula | None:
    return None if root is None else Formula(root)


def _initial_data(stages: Sequence[Stage], end: int) -> tuple[tuple[Derivative, ...], tuple[Derivative, ...]]:
    """The unknowns of the stages before `end`: those that need initial values, and those that need guesses."""
    early = [stage for stage in stages if stage.k < end]
    free = [x for stage in early if not stage.equations for x in stage.unknowns]
    guessed = [x for stage in early if stage.equations for x in stage.unknowns]
    return tuple(free), tuple(guessed)


class _Analysis:
    def __init__(self, tested: Tested) -> None:
        assert tested.system.structure is not None
        self.tested, self.system, self.structure = tested, tested.system, tested.system.structure
        self.c, self.d = self.structure.c, self.structure.d
        self.f, self.x = equation_names(self.system), [unknown.name for unknown in self.system.unknowns]
        self.jacobian = Jacobian(self.system)

    def tableau(self, focus: Collection[str] | None) -> Tableau:
        chosen = {
            number: placed
            for number, placed in enumerate(solution_order(self.system.signature, self.structure), 1)
            if focus is None or any(self.x[j] in focus for j in placed.columns)
        }
        rows = sorted(i for placed in chosen.values() for i in placed.rows)
        columns = sorted(j for placed in chosen.values() for j in placed.columns)
        linear = {i: self.jacobian.is_linear(i) for i in rows}
        earlier = dict.fromkeys(columns, -1)
        return Tableau(
            shape=self.system.signature.shape,
            value=self.structure.dof,
            index=self.structure.index,
            regular=self.tested.regular,
            quasilinear=all(linear[i] for i in rows if self.c[i] == 0),
            determinant=_formula(self.jacobian.determinant(rows, columns)),
            equations=tuple(self.equation(i, linear[i]) for i in rows),
            d={self.x[j]: self.d[j] for j in columns},
            blocks=tuple(self.block(number, placed) for number, placed in chosen.items()),
            stages=self.stages(rows, columns, linear, earlier if focus is None else self.reach(rows, columns)),
        )

    def equation(self, i: int, linear: bool) -> TableauEquation:
        row = self.system.rows[i]
        return TableauEquation(
            name=self.f[i],
            line=line_of(self.system, row.slot),
            left=Formula(row.left),
            right=Formula(row.right),
            signature={self.x[j]: order for j, order in sorted(self.system.orders[i].items())},
            jacobian={self.x[j]: Formula(entry) for j, entry in self.jacobian.row(i).items()},
            c=self.c[i],
            unknown=self.x[self.structure.transversal[i]],
            quasilinear=linear,
        )

    def block(self, number: int, placed: Placed) -> Block:
        checkpoint()
        rows, columns, c, d = placed.rows, placed.columns, self.c, self.d
        lead, own = min(c[i] for i in rows), set(columns)
        linear = {i: self.jacobian.is_linear(i, own) for i in rows}
        quasilinear = all(linear[i] for i in rows if c[i] == lead)
        stages = self.stages(rows, columns, linear, self.reach(rows, columns))
        initial_values, guesses = _initial_data(stages, -lead if quasilinear else 1 - lead)
        # A consistent point has the highest derivatives too where the last stage is nonlinear.
        last = 1 if lead == 0 and not quasilinear else 0
        return Block(
            number=number,
            coarse=placed.coarse + 1,
            equations=tuple([self.f[i] for i in rows]),
            unknowns=tuple([self.x[j] for j in columns]),
            c=tuple([c[i] - lead for i in rows]),
            d=tuple([d[j] - lead for j in columns]),
            lead=lead,
            quasilinear=quasilinear,
            singular=not self.tested.dependent.isdisjoint(rows),
            determinant=_formula(self.jacobian.determinant(rows, columns)),
            initial_values=initial_values,
            guesses=guesses,
            constraints=tuple([f for stage in stages if stage.k < last for f in stage.equations]),
            stages=stages,
        )

    def reach(self, rows: Sequence[int], columns: Sequence[int]) -> dict[int, int]:
        """For each unknown of these rows, the highest derivative that stage k takes as known, less d_j + k."""
        found = dict.fromkeys(columns, -1)
        own = set(columns)
        for i in rows:
            for j, order in self.system.orders[i].items():
                if j not in own:
                    gap = order + self.c[i] - self.d[j]
                    found[j] = max(gap, found.get(j, gap))
        return dict(sorted(found.items()))

    def stages(
        self, rows: Sequence[int], columns: Sequence[int], linear: dict[int, bool], reach: dict[int, int]
    ) -> tuple[Stage, ...]:
        c, d = self.c, self.d
        found = []
        for k in range(-max((d[j] for j in columns), default=-1), 1):
            equations = tuple([Derivative(self.f[i], c[i] + k) for i in rows if c[i] + k >= 0])
            known = [Derivative(self.x[j], d[j] + k + gap) for j, gap in reach.items() if d[j] + k + gap >= 0]
            found.append(
                Stage(
                    k=k,
                    equations=equations,
                    unknowns=tuple([Derivative(self.x[j], d[j] + k) for j in columns if d[j] + k >= 0]),
                    using=tuple(known) if equations else (),
                    linear=all(linear[i] for i in rows if c[i] + k == 0),
                )
            )
        return tuple(found)
