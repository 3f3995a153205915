"""A lowered model from the given nodes, by way of flat Modelica text, so that it can be repaired like any other."""

from collections.abc import Iterator
from dataclasses import replace

from sigmafix._dae.model import Diagnostic
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr, postorder
from sigmafix._math.expr.show import show
from sigmafix._modelica.lower.lower import lower
from sigmafix._modelica.lower.lowered import Lowered
from sigmafix._modelica.syntax.lexer import identifier
from sigmafix._modelica.syntax.read import read_text
from sigmafix._sympy.given import SympyInput
from sigmafix._sympy.to_graph import refusal

PATH = "<sympy>"
_MAX_NODES = 1_000_000

Callee = tuple[str, tuple[int, ...]]


def lowered_from(given: SympyInput, name: str) -> Lowered:
    """The lowered model of this name with the given equations."""
    writer = _Writer(given)
    lowered = lower(read_text(writer.text(name), PATH))
    # The text has a function of its own for each partial derivative. The analysis has to know whose it is.
    callees = {written: (function, by) for (function, by), written in writer.functions.items() if by}
    if not callees:
        return lowered

    def restored(root: Expr) -> Expr:
        done: dict[Expr, Expr] = {}
        for node in postorder((root,)):
            value = callees.get(node.name, node.value) if node.op == g.CALL else node.value
            done[node] = g.make(node.op, tuple([done[arg] for arg in node.args]), value)
        return done[root]

    equations = tuple(replace(f, left=restored(f.left), right=restored(f.right)) for f in lowered.dae.equations)
    diagnostics = tuple(_on_partial(each, callees) for each in lowered.dae.diagnostics)
    return replace(lowered, dae=replace(lowered.dae, equations=equations, diagnostics=diagnostics))


def _on_partial(diagnostic: Diagnostic, callees: dict[str, Callee]) -> Diagnostic:
    """The diagnostic, reworded if it starts with the name of a function that stands for a partial derivative."""
    placeholder = diagnostic.message.partition(" ")[0]
    if placeholder not in callees:
        return diagnostic
    function, partials = callees[placeholder]
    by = " and ".join(str(k + 1) for k in partials)
    message = (
        f"{placeholder} is the derivative of {function} by argument {by}. Where it remains after a repair, "
        "no Modelica can be written, and to_sympy gives the result."
    )
    return replace(diagnostic, message=message)


class _Writer:
    def __init__(self, given: SympyInput) -> None:
        self.given = given
        self.functions: dict[Callee, str] = {}
        self._arities: dict[str, int] = {}
        self._inputs: dict[str, None] = {}

    def text(self, name: str) -> str:
        """The flat model. Equation k is on line k, so that a finding cites it by its number."""
        equations = [f"{self._show(left)} = {self._show(right)};" for left, right in self.given.equations]
        rates = {leaf: value for leaf, value in self.given.fixed.items() if leaf.order}
        initial = [f"{self._show(leaf)} = {self._show(value)};" for leaf, value in rates.items()]
        declarations = list(self._declarations())
        head = " ".join([f"model {identifier(name)}", *self._classes(), *declarations, "equation "])
        if initial:
            equations += ["initial equation", *initial]
        return head + "\n  ".join([*equations, f"end {identifier(name)};"])

    def _declarations(self) -> Iterator[str]:
        given = self.given
        for leaf, value in given.parameters.items():
            yield f"parameter Real {self._show(leaf)} = {self._show(value)};"
        for leaf, value in given.generic.items():
            yield f'parameter Real {self._show(leaf)}(start = {self._show(value)}) "Generic: give it a value";'
        for name in self._inputs:
            yield f"input Real {identifier(name)};"
        for leaf in given.unknowns:
            start = given.fixed.get(leaf) or given.start.get(leaf)
            fixed = ", fixed = true" if leaf in given.fixed else ""
            attributes = f"(start = {self._show(start)}{fixed})" if start else ""
            yield f"Real {self._show(leaf)}{attributes};"

    def _classes(self) -> Iterator[str]:
        for (function, _), name in self.functions.items():
            inputs = "".join(f"input Real u{k + 1}; " for k in range(self._arities[function]))
            yield f"function {name} {inputs}output Real y; external; end {name};"

    def _show(self, root: Expr) -> str:
        """The expression in Modelica, which is what `show` writes once the names are quoted."""
        if g.text_size(root) > _MAX_NODES:
            raise refusal("an equation is too large to be written out")
        done: dict[Expr, Expr] = {}
        for node in postorder((root,)):
            done[node] = g.make(node.op, tuple([done[arg] for arg in node.args]), self._quoted(node))
        return show(done[root], 1000 * _MAX_NODES)

    def _quoted(self, node: Expr) -> object:
        if node.op == g.PARAMETER:
            return identifier(node.name)
        if node.op == g.INPUT:
            self._inputs[node.name] = None
        if node.op in (g.VARIABLE, g.INPUT):
            return identifier(node.name), node.order
        return (self._function(node), ()) if node.op == g.CALL else node.value

    def _function(self, call: Expr) -> str:
        name, partials = call.name, call.partials
        if self._arities.setdefault(name, len(call.args)) != len(call.args):
            raise refusal(f"{name} is applied to {self._arities[name]} and to {len(call.args)} arguments")
        if call.value not in self.functions:
            wanted = name + "".join(f"_{k + 1}" for k in partials)
            self.functions[call.value] = self.given.symbols.name(call.value, wanted) if partials else name
        return self.functions[call.value]
