"""Take the `reinit` of single scalars out of the user's when clauses, whose branches all stay."""

from collections.abc import Iterator, Mapping, Sequence

from sigmafix._math.expr import graph as g
from sigmafix._modelica.lower import values
from sigmafix._modelica.lower.lowered import Lowered
from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax import walk
from sigmafix._modelica.write.from_graph import GraphWriter
from sigmafix._util.errors import SigmafixError, Undecided

_Body = tuple[t.Statement, ...]


class RestartRemover:
    """Puts a comment in the place of each dropped restart. An array's is split, and a loop is unrolled, to that end."""

    def __init__(self, lowered: Lowered, graph: GraphWriter, reasons: Mapping[str, str]) -> None:
        self._lowered = lowered
        self._graph = graph
        self._reasons = reasons
        self._removed = 0

    def check_algorithms(self) -> None:
        """Raises `Undecided` if a dropped restart stands in an algorithm."""
        if not self._reasons:
            return
        for branch in self._lowered.dae.when_branches:
            if not branch.origin.editable and any(each.name in self._reasons for each in branch.restarts):
                raise Undecided("not-editable", f"the repair has to rewrite line {branch.origin.line}, and cannot")

    def without(self, body: Sequence[t.Statement]) -> _Body | None:
        """The statements without the dropped restarts, or None if they have none."""
        before = self._removed
        new = self._body(body) if self._reasons else ()
        return new if self._removed > before else None

    def _body(self, body: Sequence[t.Statement]) -> _Body:
        return tuple(each for node in body for each in self._statement(node))

    def _statement(self, node: t.Statement) -> _Body:
        if not any(map(walk.reinit_call, walk.statements([node]))):
            return (node,)
        before = self._removed
        new: _Body
        if isinstance(node, t.For):
            new = tuple(self._unrolled(node))
        elif call := walk.reinit_call(node):
            new = tuple(self._restarts(call))
        else:
            new = (walk.with_bodies(node, self._body),)
        return new if self._removed > before else (node,)

    def _unrolled(self, loop: t.For) -> Iterator[t.Statement]:
        (index, bounds), *inner = loop.iterators
        body = (t.For(tuple(inner), loop.body),) if inner else loop.body
        for value in self._lowered.loop_values(t.Iterator(index, bounds), loop.body):
            indices = {index: self._graph.value(value)}
            yield from self._body([walk.substituted_statement(node, indices) for node in body])

    def _restarts(self, call: t.Call) -> Iterator[t.Statement]:
        try:
            target = self._lowered.lower(call.args[0])
        except SigmafixError:
            return  # an element that does not exist, in a branch that is ruled out
        leaves = list(values.scalars(target))
        if not any(leaf.name in self._reasons for leaf in g.variables(*leaves)):
            return
        if any(leaf.op != g.VARIABLE for leaf in leaves):
            raise Undecided("not-editable", "the repair has to take out a reinit whose subscript varies, and cannot")
        kept = [leaf for leaf in leaves if leaf.name not in self._reasons]
        value_of = dict(values.pairs(target, self._lowered.lower(call.args[1]))) if kept else {}
        for leaf in leaves:
            if leaf.name in self._reasons:
                self._removed += 1
                yield t.Comment(f"sigmafix: {leaf.name} is no longer restarted here: {self._reasons[leaf.name]}")
            else:
                arguments = (self._graph.expression(leaf), self._graph.expression(value_of[leaf]))
                yield t.CallStatement(t.Call("reinit", arguments))
