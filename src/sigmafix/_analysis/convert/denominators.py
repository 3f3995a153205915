"""Clear the denominators that parameters make zero: `der(y) = (u - y)/T` becomes `T*der(y) = u - y`.

The new rows are the old ones wherever those have a value, and so their solution is the limit. Rows with the same pole,
such as `(y - x)/R` and `(x - y)/R`, are combined first: cleared alone, both would say `x = y`, and their sum be lost.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from enum import Enum
from functools import reduce
from typing import NamedTuple

from sigmafix._analysis.consistent.parameters import ParameterValues
from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.consistent.scheme import Scheme
from sigmafix._analysis.convert.step import ConversionStep
from sigmafix._analysis.convert.sweep import Sweep, apply
from sigmafix._analysis.singularity.blame import blame
from sigmafix._analysis.singularity.undefined import ParameterFacts
from sigmafix._dae.reasons import Reason
from sigmafix._dae.system import Row, System
from sigmafix._math.algebra.rational import Field, OverBudget, Polynomial, Quotient
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import both, mul, negation, select
from sigmafix._math.expr.graph import FALSE, TRUE, ZERO, Expr, is_constant, postorder, text_size
from sigmafix._math.expr.substitute import substitute_all
from sigmafix._util.deadline import checkpoint
from sigmafix._util.groups import connected

METHOD = "clear-denominator"


class Clearing(Enum):
    """Why a row was written anew."""

    MULTIPLIED = "it divides by {subjects}, which is zero, and so is multiplied by that"
    CANCELLED = "it divides by {subjects}, which is zero, and that cancels against a factor from {lines}"
    COMBINED = "it is a combination of {lines}, in which the division by {subjects} cancels"


class _RowWithPoles(NamedTuple):
    """Row `i` with its parameters written out as far as `zeros` show, in the branches for which `premise` holds."""

    i: int
    left: Expr
    right: Expr
    zeros: tuple[Expr, ...]
    premise: Expr


class _Cleared(NamedTuple):
    """New sides for a row, made from the `rows`."""

    left: Expr
    right: Expr
    rows: Sequence[int]
    kind: Clearing


def cleared_denominators(system: System) -> Sweep | None:
    """The sweep that clears the vanishing denominators, or None if none can be cleared."""
    samples = Samples(Scheme(system), ParameterValues(system.dae))
    facts = ParameterFacts(samples)
    polar = [found for i in range(len(system.rows)) if (found := _with_poles(system, i, facts))]
    blamed: dict[tuple[Expr, ...], tuple[str, ...]] = {}
    products = _vanishing_products(system, facts) if polar else {}
    steps = []
    for group in _neighbours(polar, system):
        checkpoint("clearing denominators")
        combined = _combined(group, facts) if len(group) > 1 else {}
        for each in group:
            new = _cancelled(each, products, system, facts) or combined.get(each.i) or _multiplied(each, facts)
            if new is None:
                continue
            if each.zeros not in blamed:
                blamed[each.zeros] = blame(each.zeros, samples)
            premise = reduce(both, dict.fromkeys(other.premise for other in group if other.i in new.rows))
            steps.append(_step(system, each, new, premise, blamed[each.zeros]))
    return Sweep(system, apply(system, steps), steps, ()) if steps else None


def _step(system: System, polar: _RowWithPoles, new: _Cleared, premise: Expr, blamed: Sequence[str]) -> ConversionStep:
    old = system.rows[polar.i]
    why = Reason(new.kind, polar.zeros, system.origins(new.rows))
    left, right = select(premise, new.left, old.left), select(premise, new.right, old.right)
    row = Row(left, right, old.slot, system.sources(new.rows), why)
    return ConversionStep(METHOD, new.rows, (), {polar.i: row}, parameters=blamed)


def _with_poles(system: System, i: int, facts: ParameterFacts) -> _RowWithPoles | None:
    row = system.rows[i]
    sides = [row.left, row.right]
    if not facts.poles(sides) or not system.is_editable(i):
        return None
    premise = TRUE
    while True:
        nodes = list(facts.evaluated(sides))
        new = {leaf: value for leaf in nodes if (value := facts.value_with_pole(leaf))}
        for node in nodes:
            if node.op == g.IF and (truth := facts.value(node.args[0])) is not None and facts.poles([node]):
                new[node.args[0]] = FALSE if truth.is_zero() else TRUE
                premise = both(premise, negation(node.args[0]) if truth.is_zero() else node.args[0])
        if not new:
            return _RowWithPoles(i, sides[0], sides[1], tuple(facts.poles(sides)), premise)
        sides = substitute_all(sides, new)


def _neighbours(polar: Sequence[_RowWithPoles], system: System) -> list[list[_RowWithPoles]]:
    """The groups of rows that are connected by their unknowns."""
    names = [[leaf.name for leaf in system.rows[each.i].leaves] for each in polar]
    return [[polar[k] for k in group] for group in connected(names)]


def _vanishing_products(system: System, facts: ParameterFacts) -> dict[Expr, tuple[int, Expr]]:
    """The variables that a row gives as a product with a factor of zero, each with that row and that product."""
    found = {}
    for i, row in enumerate(system.rows):
        for name, product in ((row.left, row.right), (row.right, row.left)):
            if name.op != g.VARIABLE or product.op not in (g.MUL, g.NEG) or name in g.variables(product):
                continue
            if facts.zero_factor(product) and not facts.poles([product]):
                found[name] = i, product
    return found


def _cancelled(
    polar: _RowWithPoles, products: Mapping[Expr, tuple[int, Expr]], system: System, facts: ParameterFacts
) -> _Cleared | None:
    """The row without its pole, where that meets a variable that vanishes with it, as `psi/L` does with `psi = L*i`."""
    used = {x: products[x] for x in system.rows[polar.i].leaves if x in products}
    if not used:
        return None
    sides = substitute_all((polar.left, polar.right), {x: product for x, (_, product) in used.items()})
    with suppress(OverBudget):
        field = Field(_in_first_causes(sides, facts))
        left, right = (_shortest(field, each) for each in field.elements)
        if not facts.poles([left, right]):
            return _Cleared(left, right, [polar.i, *(i for i, _ in used.values())], Clearing.CANCELLED)
    return None


def _multiplied(polar: _RowWithPoles, facts: ParameterFacts) -> _Cleared | None:
    """The row times its vanishing denominator, or None if that is inside a function."""
    for side, other in ((polar.right, polar.left), (polar.left, polar.right)):
        if side.op == g.DIV and is_constant(side.args[1]) and not facts.poles([other, *side.args]):
            return _Cleared(mul(side.args[1], other), side.args[0], [polar.i], Clearing.MULTIPLIED)
    with suppress(OverBudget):
        field = Field([polar.left, polar.right])
        left, right = field.elements
        common = left.denominator * right.denominator / left.denominator.gcd(right.denominator)
        factor = field.of_polynomial(_vanishing_part(field, common, facts))
        sides = [_shortest(field, left * factor), _shortest(field, right * factor)]
        if not facts.poles(sides):
            return _Cleared(sides[0], sides[1], [polar.i], Clearing.MULTIPLIED)
    return None


def _vanishing_part(field: Field, polynomial: Polynomial, facts: ParameterFacts) -> Polynomial:
    part = polynomial**0
    for factor, times in field.factors(polynomial)[1]:
        if facts.is_zero(field.expanded(factor)):
            part *= factor**times
    return part


def _shortest(field: Field, element: Quotient) -> Expr:
    return min(field.collected(element), field.expression(element), key=text_size)


class _Pivot(NamedTuple):
    """A cleared row in echelon form: `monomial` has the nonzero `coefficient` in it, and is in no later pivot."""

    element: Quotient
    monomial: Expr
    coefficient: Quotient
    rows: frozenset[int]


def _combined(group: Sequence[_RowWithPoles], facts: ParameterFacts) -> dict[int, _Cleared]:
    """Combinations for the rows whose poles follow from those of earlier rows, by elimination over the parameters."""
    found: dict[int, _Cleared] = {}
    pivots: list[_Pivot] = []
    with suppress(OverBudget):
        field = Field(_in_first_causes([side for each in group for side in (each.left, each.right)], facts))
        for each, left, right in zip(group, field.elements[::2], field.elements[1::2]):
            element, rows = left - right, frozenset({each.i})
            if not is_constant(field.expanded(element.denominator)):
                continue
            element *= field.of_polynomial(_vanishing_part(field, element.denominator, facts))
            while True:
                element, rows = _reduced(field, element, rows, pivots)
                common = _vanishing_part(field, element.numerator, facts) if element else None
                if common is None or common.is_one() or len(rows) == 1:
                    break
                element *= field.of_polynomial(common) ** -1
                if not facts.poles([written := field.collected(element)]):
                    found[each.i] = _Cleared(written, ZERO, sorted(rows), Clearing.COMBINED)
            for monomial, coefficient in _terms(field, element).items():
                if monomial is not g.ONE and not facts.is_zero(field.expanded(coefficient.numerator)):
                    pivots.append(_Pivot(element, monomial, coefficient, rows))
                    break
    return found


def _reduced(
    field: Field, element: Quotient, rows: frozenset[int], pivots: Sequence[_Pivot]
) -> tuple[Quotient, frozenset[int]]:
    for pivot in pivots:
        if share := _terms(field, element).get(pivot.monomial):
            element -= share * pivot.coefficient**-1 * pivot.element
            rows |= pivot.rows
    return element, rows


def _terms(field: Field, element: Quotient) -> dict[Expr, Quotient]:
    return {
        monomial: Quotient(field, coefficient, element.denominator)
        for monomial, coefficient in field.coefficients(element.numerator)
    }


def _in_first_causes(roots: Sequence[Expr], facts: ParameterFacts) -> Sequence[Expr]:
    """The roots with `T2 = 2*T1` written out where both are zero, so that their ratio shows."""
    while True:
        values = {leaf: facts.definition(leaf) for leaf in postorder(roots)}
        new = {
            leaf: value
            for leaf, value in values.items()
            if value and (factor := facts.zero_factor(value)) and factor.op == g.PARAMETER
        }
        if not new:
            return roots
        roots = substitute_all(roots, new)
