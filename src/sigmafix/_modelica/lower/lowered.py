"""The DAE, and the way back from its symbols to the syntax of the flat model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sigmafix._dae.model import Dae
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr
from sigmafix._modelica.lower.values import Path, Value
from sigmafix._modelica.syntax import tree
from sigmafix._modelica.syntax.make import numbers, path_ref
from sigmafix._util.errors import Undecided


class Setting(NamedTuple):
    """A binding or an attribute of a scalar: the part of `expression` at `path`."""

    expression: tree.Expression
    path: Path = ()
    prefix: str = ""  # of the record whose other fields the expression can name


@dataclass(slots=True, eq=False)
class Scalar:
    """One scalar of a declaration. `path` is empty unless the component is an array or a record."""

    name: str
    component: tree.Component
    path: Path
    type: str  # Real, Integer, Boolean, or the key of an enumeration
    variability: str  # empty, discrete, parameter or constant
    leaf: Expr
    binding: Setting | None
    attributes: Mapping[str, Setting]

    @property
    def reference(self) -> tree.Ref:
        """The syntax that names this scalar."""
        return reference(self.name, self.component, self.path)


def reference(key: str, component: tree.Component, path: Path) -> tree.Ref:
    """The reference to the part of a component at this path, whose plain key is given."""
    steps = (step if isinstance(step, str) else numbers(step) for step in path)
    return path_ref(key, component.name, steps)


CallWriter = Callable[[Sequence[tree.Expression]], tree.Expression]


@dataclass(frozen=True)
class Lowered:
    """A model's DAE with its syntax. Every origin in `dae` is an `origin.SyntaxOrigin`.

    `lower` takes one more expression in the model's scope, and raises SigmafixError or Undecided if it cannot.
    It must be normalized, as all in `flat` are.
    """

    flat: tree.FlatModel
    dae: Dae
    scalars: Mapping[str, Scalar]
    lower: Callable[[tree.Expression], Value]
    loop_values: Callable[[tree.Iterator, Sequence[tree.Statement]], Sequence[Value]]  # of a loop with this body
    # The conditions on parameters under which a top-level equation has the when branches that `dae` lists.
    when_conditions: Callable[[tree.Statement], tuple[Expr, ...]]
    written: Mapping[Expr, tree.Expression]  # the leaves that are not declared: pre(x), delay(x, T), literals
    writers: Mapping[str, CallWriter]

    def symbol(self, leaf: Expr) -> tree.Expression:
        """The syntax of a PARAMETER, DISCRETE or LITERAL, or of a VARIABLE or INPUT without its derivatives."""
        if leaf.op == g.VARIABLE or leaf.op == g.INPUT:
            leaf = g.make(leaf.op, (), (leaf.name, 0))
        if leaf in self.written:
            return self.written[leaf]
        return self.scalars[leaf.name].reference

    def call(self, node: Expr, args: Sequence[tree.Expression]) -> tree.Expression:
        """The syntax of a CALL node, given that of its arguments."""
        name, partials = node.name, node.partials
        if partials or name not in self.writers:
            what = f"the derivative of {name}" if partials else name
            raise Undecided("no-closed-form", f"the repair needs {what}, which cannot be written as an expression")
        return self.writers[name](args)
