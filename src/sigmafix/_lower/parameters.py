"""The table of parameters: what the initial equations add to it, and what can be wrong with it."""

from collections.abc import Iterable, Mapping, Sequence

from sigmafix._dae.system import Equation, Parameter
from sigmafix._expr import graph as g
from sigmafix._expr.graph import Expr
from sigmafix._expr.substitute import substitute
from sigmafix._lower.constants import cycle
from sigmafix._lower.lowered import Scalar
from sigmafix._lower.model import Model
from sigmafix._lower.problems import Invalid


def _is_free(model: Model, node: Expr) -> bool:
    if node.op != g.PARAMETER:
        return False
    return model.definition(node.value) is None and not model.is_fixed(model.scalars[node.value])


def _reached(model: Model, roots: Iterable[Expr]) -> dict[Expr, None]:
    """The parameters in the expressions, and in the values of those."""
    found: dict[Expr, None] = {}
    while fresh := [node for node in g.postorder(roots) if node.op == g.PARAMETER and node not in found]:
        found.update(dict.fromkeys(fresh))
        roots = [value for leaf in fresh if (value := model.definition(leaf.value))]
    return found


def take_as_value(model: Model, left: Expr, right: Expr, start_time: float) -> bool:
    """Whether this initial equation gives a free parameter in terms of others. If so, it becomes its value."""
    for leaf, value in ((left, right), (right, left)):
        if _is_free(model, leaf):
            value = substitute(value, {g.NOW: g.decimal(repr(start_time))})
            if g.is_constant(value) and leaf not in _reached(model, [value]):
                model.definitions[leaf.value] = value
                model.evaluate.forget()
                model.evaluate_fixed.forget()
                return True
    return False


def is_initial_condition(model: Model, equation: Equation) -> bool:
    for side in (equation.left, equation.right):
        declared = model.declared(side)
        if model.is_boolean(side) or (declared and declared.type != "Real" and side is equation.left):
            return False
    nodes = g.postorder((equation.left, equation.right), g.PIECEWISE_CONSTANT)
    return any(node.op == g.VARIABLE or _is_free(model, node) for node in nodes)


def parameter_table(model: Model, declared: Sequence[Scalar]) -> dict[str, Parameter]:
    table: dict[str, Parameter] = {}
    needs: dict[str, list[str]] = {}
    for each in declared:
        if each.leaf.op != g.PARAMETER:
            continue
        value = model.definition(each.name)
        is_free = value is None and not model.is_fixed(each)
        if value is not None and value.op != g.NUMBER:
            nodes = g.postorder((value,))
            needs[each.name] = [node.value for node in nodes if node.op == g.PARAMETER]
            if any(node.op in g.VARYING for node in nodes):
                if model.is_fixed(each):
                    message = f"the value of the parameter {each.name} depends on a variable"
                    raise Invalid("variability", message, each.component.at)
                value, is_free = None, True
            elif any(node.op == g.CALL for node in nodes):
                value = None
        start = model.attribute(each, "start")
        table[each.name] = Parameter(
            each.name, value, start, each.type == "Real", each.variability == "constant", is_free
        )
    _refuse_cycles(model, needs)
    return table


def _refuse_cycles(model: Model, needs: dict[str, list[str]]) -> None:
    while needs:
        name, needed = needs.popitem()
        path = {name: iter(needed)}
        while path:
            following = next(path[next(reversed(path))], None)
            if following is None:
                path.popitem()
            elif following in path:
                names = list(path)
                raise cycle([*names[names.index(following) :], following], model.scalars[following].component.at)
            elif following in needs:
                path[following] = iter(needs.pop(following))


def refuse_unset(model: Model, table: Mapping[str, Parameter], equations: Sequence[Equation]) -> None:
    unset = {name for name, each in table.items() if each.value is None and not each.free}
    unset = {name for name in unset if model.definitions[name] is None and name not in model.not_lowered}
    for leaf in _reached(model, [side for each in equations for side in (each.left, each.right)]) if unset else ():
        if leaf.value in unset:
            help = f"Give it one in the model, or with --set {leaf.value}=VALUE."
            raise Invalid(
                "no-value", f"the parameter {leaf.value} has no value", model.scalars[leaf.value].component.at, help
            )
