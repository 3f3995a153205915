"""The table of parameters, and what can be wrong with it."""

from collections.abc import Container, Iterator, Mapping, Sequence

from sigmafix._dae.model import Parameter, ScalarEquation
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr
from sigmafix._math.expr.substitute import substitute
from sigmafix._modelica.lower.constants import OVERFLOW, cycle
from sigmafix._modelica.lower.context import LoweringContext
from sigmafix._modelica.lower.lowered import Scalar
from sigmafix._modelica.lower.origin import SyntaxOrigin
from sigmafix._modelica.lower.problems import Invalid
from sigmafix._util.deadline import checkpoint


def parameter_table(model: LoweringContext, declared: Sequence[Scalar]) -> dict[str, Parameter]:
    """The parameters by name. Raises if their values are circular in the branches that their conditions choose."""
    table, needs = _table(model, declared)
    if _find_cycle(needs):
        for name in table:
            if value := model.definitions[name]:
                model.definitions[name] = _chosen_branches(model, value)
        table, needs = _table(model, declared)
        if names := _find_cycle(needs):
            raise cycle(names, model.scalars[names[0]].component.at)
    return table


def _chosen_branches(model: LoweringContext, value: Expr) -> Expr:
    conditions = {node.args[0]: model.evaluate(node.args[0]) for node in g.postorder((value,)) if node.op == g.IF}
    return substitute(value, {x: g.TRUE if holds else g.FALSE for x, holds in conditions.items() if holds is not None})


def _table(model: LoweringContext, declared: Sequence[Scalar]) -> tuple[dict[str, Parameter], dict[str, list[str]]]:
    """The parameters, and for each the names of those in its value."""
    table: dict[str, Parameter] = {}
    needs: dict[str, list[str]] = {}
    for each in declared:
        if each.leaf.op != g.PARAMETER:
            continue
        checkpoint()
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
    return table, needs


def free_bindings(model: LoweringContext, table: Mapping[str, Parameter]) -> tuple[ScalarEquation, ...]:
    """The bindings that tie a free parameter to variables, as equations."""
    bound = ((model.scalars[name], model.definitions[name]) for name, each in table.items() if each.free)
    return tuple(
        ScalarEquation(declared.leaf, value, SyntaxOrigin(model.flat.source, declared.component, editable=False))
        for declared, value in bound
        if value is not None
    )


def _find_cycle(needs: dict[str, list[str]]) -> list[str]:
    """A cycle with its first name again at its end, or nothing. It uses up `needs`."""
    while needs:
        name, needed = needs.popitem()
        path = {name: iter(needed)}
        while path:
            following = next(path[next(reversed(path))], None)
            if following is None:
                path.popitem()
            elif following in path:
                names = list(path)
                return [*names[names.index(following) :], following]
            elif following in needs:
                path[following] = iter(needs.pop(following))
    return []


def _used(
    model: LoweringContext, equations: Sequence[ScalarEquation], stop: Container[str] = ()
) -> Iterator[tuple[str, list[Expr]]]:
    """The parameters in the equations and in the values of those, each with the nodes of its own value."""
    nodes = g.postorder([side for each in equations for side in (each.left, each.right)], stop)
    leaves = [node for node in nodes if node.op == g.PARAMETER]
    seen = set(leaves)
    for leaf in leaves:
        value = model.definition(leaf.value)
        nodes = g.postorder((value,), stop) if value else []
        yield leaf.value, nodes
        leaves += [node for node in nodes if node.op == g.PARAMETER and node not in seen]
        seen.update(nodes)


def refuse_unset(model: LoweringContext, table: Mapping[str, Parameter], equations: Sequence[ScalarEquation]) -> None:
    """Raise if the equations use a parameter that was given no value and is not free."""
    unset = {name for name, each in table.items() if each.value is None and not each.free}
    unset = {name for name in unset if model.definitions[name] is None and name not in model.not_lowered}
    if not unset:
        return
    for name, _ in _used(model, equations):
        if name in unset:
            help = f"Give it one in the model, or with --set {name}=VALUE."
            raise Invalid("no-value", f"the parameter {name} has no value", model.scalars[name].component.at, help)


def refuse_undefined(
    model: LoweringContext, table: Mapping[str, Parameter], equations: Sequence[ScalarEquation]
) -> None:
    """Raise if a parameter without a value is used outside all ifs: a library guards `1/R` with `if R > 0`."""
    for each in table.values():
        if each.value is not None and each.value.op != g.NUMBER:
            model.evaluate(each.value)
    failures = model.evaluate.failures
    if not failures:
        return
    for name, nodes in _used(model, equations, (g.IF, g.AND, g.OR)):
        excused = {x for x in nodes if x in failures and _divides_by_vanishing_parameter(model, x)}
        if excused:
            for node in nodes:  # an evaluation stops at its first failure
                model.evaluate(node)
        failed = [x for x in nodes if x in failures and not _divides_by_vanishing_parameter(model, x)]
        # An overflow on the way can be harmless, as in 1/(1 + exp(1000)).
        reasons = [failures[x] for x in failed if failures[x] != OVERFLOW or x is nodes[-1]]
        if reasons:
            message = f"the parameter {name} has no value, because its expression {reasons[0]}"
            raise Invalid("no-value", message, model.scalars[name].component.at)


def _divides_by_vanishing_parameter(model: LoweringContext, node: Expr) -> bool:
    """Whether it is such as `N^2/L` with `L = 0`, which the analysis can clear of its denominator."""
    if node.op == g.DIV:
        divisor = node.args[1]
    elif node.op == g.POW and (model.evaluate(node.args[1]) or 0) < 0:
        divisor = node.args[0]
    else:
        return False
    return model.evaluate(divisor) == 0 and g.contains(divisor, lambda each: each.op == g.PARAMETER)
