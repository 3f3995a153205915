"""Where scalar equations came from."""

from dataclasses import dataclass, replace

from sigmafix._dae.model import Span
from sigmafix._math.expr.graph import Expr
from sigmafix._modelica.syntax import tree
from sigmafix._modelica.syntax.source import Source


@dataclass(slots=True, eq=False)
class SyntaxOrigin:
    """A top-level equation, a whole algorithm section, or a component with a binding.

    To replace it, write all the scalar equations that have this origin, and `kept` beside them.
    """

    source: Source
    node: tree.Statement | tree.Section | tree.Component
    editable: bool = True
    # The equalities inside it that give no equation of the DAE.
    others: frozenset[tree.Statement] = frozenset()
    structural_conditions: tuple[Expr, ...] = ()

    @property
    def at(self) -> int:
        return self.node.body[0].at if isinstance(self.node, tree.Section) else self.node.at

    @property
    def line(self) -> int:
        return self.source.line(self.at)

    @property
    def span(self) -> Span:
        last = self.node.body[-1] if isinstance(self.node, tree.Section) else self.node
        return Span(*self.source.extent(self.at, last.body_end))

    @property
    def text(self) -> str:
        """The source text on one line."""
        if isinstance(self.node, tree.Section):
            return "algorithm " + "; ".join(map(self.source.one_line, self.node.body))
        return self.source.one_line(self.node)

    @property
    def kept(self) -> tuple[tree.Statement, ...]:
        """The statement's asserts, when clauses and discrete equations, inside the same ifs and loops."""
        return self._pruned((self.node,)) if isinstance(self.node, tree.If | tree.For) else ()

    def _pruned(self, body: tuple[tree.Statement, ...]) -> tuple[tree.Statement, ...]:
        kept: list[tree.Statement] = []
        for statement in body:
            if isinstance(statement, tree.If):
                branches = tuple(tree.Branch(test, self._pruned(inner)) for test, inner in statement.branches)
                otherwise = self._pruned(statement.otherwise)
                if otherwise or any(branch.body for branch in branches):
                    kept.append(tree.If(branches, otherwise))
            elif isinstance(statement, tree.For):
                if inner := self._pruned(statement.body):
                    kept.append(replace(statement, body=inner, at=-1, body_end=-1, end=-1))
            elif not isinstance(statement, tree.Equality) or statement in self.others:
                kept.append(statement)
        return tuple(kept)
