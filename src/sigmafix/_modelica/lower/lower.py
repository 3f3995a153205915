"""From a flat model to its scalar DAE."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from types import MappingProxyType

from sigmafix._dae.model import HOMOTOPY, Dae, ScalarEquation, Unknown
from sigmafix._dae.on_demand import OnDemand
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr
from sigmafix._modelica.dumps.normalize import normalized
from sigmafix._modelica.lower import arrays, references
from sigmafix._modelica.lower.census import refuse_too_many
from sigmafix._modelica.lower.context import LoweringContext
from sigmafix._modelica.lower.diagnostics import ambiguity_diagnostics, opaque_diagnostics
from sigmafix._modelica.lower.discrete import add_knowns, discrete_equations
from sigmafix._modelica.lower.events import EventSummary, clocked_variables, find_events
from sigmafix._modelica.lower.lowered import Lowered, Scalar
from sigmafix._modelica.lower.origin import SyntaxOrigin
from sigmafix._modelica.lower.overrides import overridden
from sigmafix._modelica.lower.parameters import free_bindings, parameter_table, refuse_undefined, refuse_unset
from sigmafix._modelica.lower.problems import Invalid, Unsupported, reported_at
from sigmafix._modelica.lower.sections import Sections, check_functions
from sigmafix._modelica.lower.structural_conditions import structural_conditions
from sigmafix._modelica.lower.values import Text, Value, array, scalars
from sigmafix._modelica.lower.when_clauses import in_equation, when_branches
from sigmafix._modelica.syntax import tree
from sigmafix._modelica.syntax.cursor import room_to_nest, without_collection
from sigmafix._modelica.syntax.walk import descendants, statement_parts, statements
from sigmafix._util.deadline import checkpoint
from sigmafix._util.errors import SigmafixError, Undecided

_DEFAULT_STATE_SELECT = 3  # its ordinal
# No model that a compiler has accepted has these, so in its dump they are the printer's.
FAULTS_OF_DUMPS = ("undeclared", "duplicate", "mismatch")


def lower(flat: tree.FlatModel, overrides: Mapping[str, str] = MappingProxyType({})) -> Lowered:
    """The model's DAE. `overrides` gives parameters new values, as Modelica expressions."""
    with without_collection(), room_to_nest(), _doubting_the_dump(flat), reported_at(flat.source, flat.at):
        flat = normalized(flat)
        flat = overridden(flat, overrides) if overrides else flat
        refuse_too_many(flat)
        events = find_events(flat)
        model, declared, sections = _scalarize(flat, events)
        if model.clocked and (clocked := clocked_variables(model, sections.equations)):
            events.assigned |= clocked
            model, declared, sections = _scalarize(flat, events)
        dae = _assemble(model, declared, sections, events)
    return Lowered(
        flat,
        dae,
        model.scalars,
        partial(_lower_more, model),
        partial(_loop_values, model),
        lambda statement: in_equation(model, statement).structural_conditions,
        model.written,
        model.opaque.writers,
    )


@contextmanager
def _doubting_the_dump(flat: tree.FlatModel) -> Iterator[None]:
    try:
        yield
    except SigmafixError as error:
        if flat.format != "base-modelica" or error.code not in FAULTS_OF_DUMPS:
            raise
        advice = "If OpenModelica wrote this file, it may have garbled it. Try a plain instantiateModel dump."
        raise SigmafixError(error.code, error.message, error.location, f"{error.help}\n{advice}".strip()) from None


def _scalarize(flat: tree.FlatModel, events: EventSummary) -> tuple[LoweringContext, list[Scalar], Sections]:
    model = LoweringContext(flat, events.assigned)
    declared = [each for component in flat.components for each in model.declarations.scalars_of(component)]
    check_functions(model)
    return model, declared, _sections(model)


def _sections(model: LoweringContext) -> Sections:
    sections = Sections(model)
    # First, since they give values to parameters on which the other equations can branch.
    sections.lower_initial(_experiment(model, "StartTime", 0.0))
    sections.lower_bindings()
    sections.lower_equations()
    return sections


def _homotopies(
    model: LoweringContext, events: EventSummary, equations: Sequence[ScalarEquation]
) -> list[tuple[ScalarEquation, ScalarEquation]]:
    """The equations that call homotopy, each with its blended form; none if a simplified form cannot be lowered."""
    if not model.has_homotopy:
        return []
    again = LoweringContext(model.flat, events.assigned)
    again.blends_homotopy = True
    again.operators, again.knowns = model.operators, model.knowns  # so that pre(x) and delay(x, T) keep their leaves
    try:
        with without_collection(), _after_lowering(model, -1):
            sections = _sections(again)
    except (SigmafixError, Undecided):
        return []
    model.written.update(again.written)
    blended = {(each.origin.span, each.part): each for each in (*sections.initial, *sections.equations)}
    pairs = []
    for equation in equations:
        other = blended.get((equation.origin.span, equation.part), equation)
        if other.left is equation.left and other.right is equation.right:
            continue
        if HOMOTOPY in g.postorder((other.left, other.right)):
            pairs.append((equation, replace(equation, left=other.left, right=other.right)))
    return pairs


def _declaration(model: LoweringContext, name: str) -> SyntaxOrigin | None:
    declared = model.scalars.get(name)
    return SyntaxOrigin(model.flat.source, declared.component) if declared else None


def _assemble(model: LoweringContext, declared: Sequence[Scalar], sections: Sections, events: EventSummary) -> Dae:
    given = events.assigned | {name for name, _ in sections.assigned}
    discrete = discrete_equations(sections.equations, declared, given)
    equations = sections.without(discrete)
    of_discrete = tuple(each for each in sections.equations if each in discrete)
    add_knowns(model, declared, of_discrete, given)
    unknowns = tuple([_unknown(model, each, events) for each in declared if each.leaf.op == g.VARIABLE])
    parameters = parameter_table(model, declared)
    refuse_unset(model, parameters, equations)
    refuse_undefined(model, parameters, equations)
    initial, discrete_initial, parameter_values = sections.split_initial()
    start = _experiment(model, "StartTime", 0.0)
    return Dae(
        model.flat.name,
        unknowns,
        equations,
        initial,
        parameters,
        model.knowns,
        (
            *sections.diagnostics,
            *ambiguity_diagnostics(model.flat.source),
            *opaque_diagnostics(model, equations + initial),
        ),
        start,
        _experiment(model, "StopTime", start + 1.0),
        when_branches=OnDemand(partial(when_branches, model)),
        observed=_observed_derivatives(model, equations),
        structural_conditions=structural_conditions(model, model.used_in_sizes),
        discrete_equations=of_discrete,
        discrete_definitions=_discrete_definitions(model, sections, events),
        discrete_initial_equations=discrete_initial,
        parameter_equations=parameter_values + free_bindings(model, parameters),
        homotopies=OnDemand(partial(_homotopies, model, events, equations + initial)),
        declaration=partial(_declaration, model),
    )


def _discrete_definitions(
    model: LoweringContext, sections: Sections, events: EventSummary
) -> tuple[tuple[str, SyntaxOrigin], ...] | None:
    """What when clauses and algorithms define. None with clocks, and where an equation is left out."""
    if model.clocked or sections.diagnostics or not events.is_complete:
        return None
    origins = {clause: SyntaxOrigin(model.flat.source, clause) for _, clause in events.definitions}
    in_when = [
        (name, origins[clause]) for name, clause in events.definitions if model.scalars[name].leaf.op == g.DISCRETE
    ]
    return *in_when, *sections.assigned


def _observed_derivatives(model: LoweringContext, equations: Sequence[ScalarEquation]) -> tuple[Expr, ...]:
    """The variables and derivatives in the `der` calls outside the continuous equations, as in when clauses."""
    continuous = {equation.origin.node for equation in equations}  # type: ignore[attr-defined]
    flat = model.flat
    sections = [section for section in flat.sections if not section.initial and section not in continuous]
    outside = [statement for section in sections for statement in section.body if statement not in continuous]
    roots = [root for statement in statements(outside) for root in statement_parts(statement)[0]]
    roots += [c.binding for c in flat.components if c.binding and c not in continuous and c.variability != "parameter"]
    found: list[Expr] = []
    for call in (node for root in roots for node in descendants(root) if isinstance(node, tree.Call)):
        if call.name == "der":
            with suppress(SigmafixError, Undecided):  # such as one with the index of a loop
                found += g.variables(*scalars(_lower_more(model, call)))
    return tuple(dict.fromkeys(found))


def _unknown(model: LoweringContext, declared: Scalar, events: EventSummary) -> Unknown:
    reinitialised, description = declared.name in events.reinitialised, declared.component.description
    if not declared.attributes:
        return Unknown(declared.name, reinitialised=reinitialised, description=description)
    checkpoint()
    try:
        select = model.attribute(declared, "stateSelect")
        return Unknown(
            declared.name,
            model.attribute(declared, "start"),
            model.is_fixed(declared),
            model.attribute(declared, "min"),
            model.attribute(declared, "max"),
            model.attribute(declared, "nominal"),
            int((select and model.evaluate(select)) or _DEFAULT_STATE_SELECT) - _DEFAULT_STATE_SELECT,
            _text(model, declared, "unit"),
            _text(model, declared, "quantity"),
            reinitialised,
            description,
        )
    except Invalid as error:
        raise error.located(model.flat.source, declared.component.at) from None


def _text(model: LoweringContext, declared: Scalar, attribute: str) -> str:
    setting = declared.attributes.get(attribute)
    if setting is None:
        return ""
    if isinstance(setting.expression, tree.String):
        return setting.expression.value
    with suppress(Unsupported):
        value = model.setting(setting)
        return value.label if isinstance(value, Text) and value.known else ""
    return ""


def _experiment(model: LoweringContext, name: str, default: float) -> float:
    """The value of a setting in the experiment annotation."""
    if model.flat.annotation is None:
        return default
    experiments = [each for each in model.flat.annotation.modifiers() if each.name == "experiment"]
    for setting in (inner for each in experiments for inner in each.modifiers):
        if setting.name == name and setting.value:
            with suppress(Unsupported):
                found = model.evaluate(model.scope.scalar(setting.value))
                return default if found is None else float(found)
    return default


def _lower_more(model: LoweringContext, expression: tree.Expression) -> Value:
    with _after_lowering(model, expression.at):
        return model.scope.value(expression)


def _loop_values(model: LoweringContext, iterator: tree.Iterator, body: Sequence[tree.Statement]) -> Sequence[Value]:
    with _after_lowering(model, -1):
        name, bounds = iterator
        scope = model.scope
        return arrays.rows(array(scope.value(bounds) if bounds else references.implicit_range(scope, name, body)))


@contextmanager
def _after_lowering(model: LoweringContext, at: int) -> Iterator[None]:
    try:
        with room_to_nest(), reported_at(model.flat.source, at):
            yield
    except Unsupported as reason:
        raise Undecided("not-lowered", f"an expression has no scalar form, because {reason}") from None
