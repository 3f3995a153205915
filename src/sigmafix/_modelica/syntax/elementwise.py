"""Give element-wise operators the dot that OpenModelica before 1.27 drops in the functions of a Base Modelica dump.

Between two arrays it writes `a .* b` as `a * b`. The numbers of dimensions around it mostly tell which was meant.
"""

from collections.abc import Mapping

from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.lexer import RELATIONS
from sigmafix._modelica.syntax.source import Source
from sigmafix._modelica.syntax.walk import children, statement_parts, statements

Rank = int | None  # None where it is not known

_REDUCTIONS = frozenset({"sum", "product", "min", "max"})
_VECTORIZED = frozenset({"abs", "sign", "sqrt", "exp", "log", "log10", "sin", "cos", "tan", "tanh", "noEvent"})


def restore_dots(classes: Mapping[str, t.Class], source: Source) -> None:
    """Restore the dots of element-wise operators.

    What stays open is read as written, and is noted in `source.ambiguous`.
    """
    for node in dict.fromkeys(classes.values()):
        # With all sizes known, the dump has the products written out.
        if node.kind == "function" and any(type(x) is t.Colon for each in node.components for x in each.dimensions):
            _Function(node, classes, source).restore()


class _Function:
    def __init__(self, node: t.Class, classes: Mapping[str, t.Class], source: Source) -> None:
        self._node, self._classes, self._source = node, classes, source
        self._ranks = {each.name: len(each.dimensions) for each in node.components}

    def restore(self) -> None:
        for each in self._node.components:
            if each.binding:
                self._fit(each.binding, len(each.dimensions))
        for statement in statements(each for section in self._node.sections for each in section.body):
            wanted = self._rank(statement.left) if isinstance(statement, t.Assign) else None
            for root in statement_parts(statement)[0]:
                self._fit(root, wanted)

    def _rank(self, node: t.Expression) -> Rank:
        """The number of dimensions, where it is the same with and without dots."""
        match node:
            case t.Number() | t.Boolean() | t.End():
                return 0
            case t.Range() | t.Colon():
                return 1
            case t.Ref(parts=(part,)):
                picked = [self._rank(each) for each in part.subscripts]
                return None if None in picked else max(self._ranks.get(part.name, 0) - picked.count(0), 0)
            case t.Array(elements=(first, *_)):
                return None if (inner := self._rank(first)) is None else inner + max(len(node.iterators), 1)
            case t.Product():
                ranks = [self._rank(each) for each in node.operands]
                plain, dotted = _product_rank(ranks, node.ops, False), _product_rank(ranks, node.ops, True)
                return plain if plain == dotted else None
            case t.Call():
                return self._call_rank(node)
            case t.Binary(op=op) if op in RELATIONS:
                return 0
            case t.Unary() | t.Sum() | t.Binary():
                ranks = [self._rank(each) for each in children(node)]
                return max(filter(None, ranks), default=None if None in ranks else 0)
        return None

    def _call_rank(self, call: t.Call) -> Rank:
        if call.name in _REDUCTIONS or (call.name == "size" and len(call.args) == 2):
            return 0
        if call.name.removeprefix("Modelica.Math.") in _VECTORIZED and call.args:
            return self._rank(call.args[0])
        components = self._classes[call.name].components if call.name in self._classes else ()
        return next((len(each.dimensions) for each in components if each.causality == "output"), None)

    def _fit(self, node: t.Expression, wanted: Rank) -> None:
        """Put in the dots that the node and its parts need to have the wanted number of dimensions."""
        parts = list(children(node))
        inner: list[Rank] = [None] * len(parts)
        match node:
            case t.Sum() if not any(op[0] == "." for op in node.ops):
                known = (rank for rank in (wanted, *map(self._rank, parts)) if rank is not None)
                inner = [next(known, None)] * len(parts)
            case t.Binary(op=op) if op in RELATIONS:
                inner = [0, 0]
            case t.Binary(op="^") if self._rank(node.right) or self._rank(node.left) == 1:
                node.op = ".^"
                self._note(node)
            case t.Unary() | t.IfExpression():
                inner = [wanted] * len(parts)
            case t.Call():
                inner[: len(node.args)] = self._argument_ranks(node, wanted)
            case t.Product():
                self._fit_product(node, wanted)
                inner = [0 if wanted == 0 and not any(map(self._rank, parts)) else None] * len(parts)
        for part, rank in zip(parts, inner):
            self._fit(part, rank)

    def _argument_ranks(self, call: t.Call, wanted: Rank) -> list[Rank]:
        count = len(call.args)
        if call.name in _REDUCTIONS:
            return [1 if count == 1 and not call.iterators else 0] * count
        if call.name.removeprefix("Modelica.Math.") in _VECTORIZED:
            return [wanted] * count
        components = self._classes[call.name].components if call.name in self._classes else ()
        formals: list[Rank] = [len(each.dimensions) for each in components if each.causality == "input"]
        return (formals + [None] * count)[:count]

    def _fit_product(self, node: t.Product, wanted: Rank) -> None:
        ranks = [self._rank(each) for each in node.operands]
        ops = tuple("./" if op == "/" and rank else op for op, rank in zip(node.ops, ranks[1:]))
        so_far = [_product_rank(ranks[: k + 1], ops, True) for k in range(len(ops))]
        open_ones = [k for k, op in enumerate(ops) if op == "*" and so_far[k] and so_far[k] == ranks[k + 1]]
        plain, dotted = _product_rank(ranks, ops, False), _product_rank(ranks, ops, True)
        if open_ones and wanted is not None and wanted == dotted != plain:
            ops = tuple(".*" if k in open_ones else op for k, op in enumerate(ops))
        elif open_ones and not (wanted == plain != dotted):
            self._source.ambiguous[node.at] = self._node.name
        if ops != node.ops:
            node.ops = ops
            self._note(node)

    def _note(self, node: t.Expression) -> None:
        self._source.irregular[node.at] = "an element-wise operator without its dot"


def _product_rank(ranks: list[Rank], ops: tuple[str, ...], dotted: bool) -> Rank:
    """The product's number of dimensions. With `dotted`, each `*` between equal ranks is read as `.*`."""
    result = ranks[0]
    for op, rank in zip(ops, ranks[1:]):
        if result is None or rank is None:
            return None
        contracts = op == "*" and result and rank and not (dotted and result == rank)
        result = result + rank - 2 if contracts else max(result, rank)
    return result
