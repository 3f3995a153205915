"""Expressions as quotients of polynomials, in FLINT. Whatever is not a sum, product or integer power is an atom.

The budget counts terms before each operation and never reads a clock, so the same input takes the same path.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from flint import fmpq, fmpq_mpoly_ctx

from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import div, function, is_exact, mul, neg, power, total
from sigmafix._math.expr.graph import ONE, Expr, is_constant, number, postorder
from sigmafix._util.deadline import checkpoint

Polynomial = Any

# FLINT stores every exponent of every term, so the cost of a term grows with the number of atoms.
_MAX_ATOMS = 500
# A few tenths of a second of multiplication.
_WORK = 3_000_000
# Greatest common divisors and factors are not linear in the terms; at these sizes they take milliseconds.
_MAX_TERMS = 6000
_MAX_FACTORED_TERMS = 400
_MAX_EXPONENT = 12
_MAX_DEGREE = 200
_ARITHMETIC = (g.ADD, g.NEG, g.MUL, g.DIV, g.POW)
_OPAQUE = frozenset({g.FUNCTION, g.STEP, g.CALL, g.IF})


class OverBudget(Exception):
    """The algebra would take more terms than it is allowed."""


class Quotient:
    """An element of a `Field`, in lowest terms."""

    __slots__ = ("denominator", "field", "numerator")

    def __init__(self, field: "Field", numerator: Polynomial, denominator: Polynomial) -> None:
        if denominator.is_zero():
            raise OverBudget
        if not denominator.is_one():
            common = numerator.gcd(denominator)
            numerator, denominator = numerator / common, denominator / common
            lead = denominator.leading_coefficient()
            numerator, denominator = numerator / lead, denominator / lead
        self.field, self.numerator, self.denominator = field, numerator, denominator

    def __bool__(self) -> bool:
        return not self.numerator.is_zero()

    def __neg__(self) -> "Quotient":
        return Quotient(self.field, -self.numerator, self.denominator)

    def __add__(self, other: "Quotient") -> "Quotient":
        times = self.field.times
        if self.denominator == other.denominator:
            return Quotient(self.field, self.field.checked(self.numerator + other.numerator), self.denominator)
        common = self.denominator.gcd(other.denominator)
        mine, theirs = self.denominator / common, other.denominator / common
        return Quotient(
            self.field, times(self.numerator, theirs) + times(other.numerator, mine), times(self.denominator, theirs)
        )

    def __sub__(self, other: "Quotient") -> "Quotient":
        return self + -other

    def __mul__(self, other: "Quotient") -> "Quotient":
        times = self.field.times
        return Quotient(self.field, times(self.numerator, other.numerator), times(self.denominator, other.denominator))

    def __pow__(self, exponent: int) -> "Quotient":
        factor = self if exponent > 0 else Quotient(self.field, self.denominator, self.numerator)
        result = factor if exponent else self.field.constant(1)
        for _ in range(abs(exponent) - 1):
            result *= factor
        return result


def _is_arithmetic(node: Expr) -> bool:
    if node.op == g.POW:
        exponent = node.args[1]
        return exponent.op == g.NUMBER and type(exponent.value) is int and abs(exponent.value) <= _MAX_EXPONENT
    return node.op in _ARITHMETIC


class Field:
    """The rational functions in the atoms of some expressions. `elements` are those expressions."""

    def __init__(self, roots: Sequence[Expr]) -> None:
        checkpoint()
        nodes = postorder(roots, _OPAQUE)
        self.atoms = [node for node in nodes if not _is_arithmetic(node) and not is_exact(node)]
        if len(self.atoms) > _MAX_ATOMS:
            raise OverBudget
        self._work = _WORK
        self._ring = fmpq_mpoly_ctx.get(("a", 4 + len(self.atoms) // 4 * 4), "lex")
        self._one = self._ring.constant(1)
        self._time_invariant = [is_constant(atom) if atom.args else atom.op not in g.VARYING for atom in self.atoms]
        self._generator = dict(zip(self.atoms, self._ring.gens()))
        known: dict[Expr, Quotient] = {}
        for node in nodes:
            known[node] = self._convert(node, known)
        self.elements = [known[root] for root in roots]

    def _convert(self, node: Expr, known: dict[Expr, Quotient]) -> Quotient:
        if node in self._generator:
            return self.of_polynomial(self._generator[node])
        if node.op == g.NUMBER:
            return self.constant(node.value)
        first, *rest = (known[arg] for arg in node.args)
        if node.op == g.ADD:
            return sum(rest, first)
        if node.op == g.NEG:
            return -first
        if node.op == g.POW:
            return first ** node.args[1].value
        return first * (rest[0] if node.op == g.MUL else rest[0] ** -1)

    def of_polynomial(self, polynomial: Polynomial) -> Quotient:
        """The polynomial as an element."""
        return Quotient(self, polynomial, self._one)

    def constant(self, value: int | Fraction) -> Quotient:
        """The exact number as an element."""
        return self.of_polynomial(self._ring.constant(fmpq(value.numerator, value.denominator)))

    def checked(self, polynomial: Polynomial) -> Polynomial:
        """The polynomial, once it is charged to the budget. Raises `OverBudget`."""
        self._work -= len(polynomial) + 10
        if self._work < 0 or len(polynomial) > _MAX_TERMS or polynomial.total_degree() > _MAX_DEGREE:
            raise OverBudget
        return polynomial

    def times(self, a: Polynomial, b: Polynomial) -> Polynomial:
        """The product, if the budget allows it. Raises `OverBudget`."""
        self._work -= len(a) * len(b)
        if self._work < 0:
            raise OverBudget
        return self.checked(a * b)

    def with_pythagoras(self, polynomial: Polynomial) -> Polynomial:
        """The polynomial with sin^2 + cos^2 = 1 used wherever that shortens it."""
        for atom, sine in self._generator.items():
            if atom.op == g.FUNCTION and atom.value == "sin":
                cosine = self._generator.get(function("cos", atom.args[0]))
                if cosine is not None and len(polynomial) <= _MAX_FACTORED_TERMS:
                    polynomial = min(polynomial, self.checked(polynomial % (sine**2 + cosine**2 - 1)), key=len)
        return polynomial

    def factors(self, polynomial: Polynomial) -> tuple[Fraction, list[tuple[Polynomial, int]]]:
        """The numeric factor, and the others with their multiplicities. A long polynomial is its only factor."""
        if len(polynomial) > _MAX_FACTORED_TERMS:
            return Fraction(1), [(polynomial, 1)]
        lead, found = polynomial.factor()
        return _fraction(lead), [(factor, int(times)) for factor, times in found]

    def coefficients(self, polynomial: Polynomial) -> list[tuple[Expr, Polynomial]]:
        """Each product of varying atoms, with its coefficient in the parameters."""
        groups: dict[tuple[int, ...], dict[tuple[int, ...], Any]] = {}
        padding = (0,) * (self._ring.nvars() - len(self.atoms))
        for exponents, coefficient in polynomial.terms():
            varying = tuple(0 if constant else e for e, constant in zip(exponents, self._time_invariant))
            time_invariant = tuple(e if constant else 0 for e, constant in zip(exponents, self._time_invariant))
            groups.setdefault(varying, {})[time_invariant + padding] = coefficient
        return [(self._monomial(key), self._ring.from_dict(terms)) for key, terms in groups.items()]

    def _uses(self, polynomial: Polynomial, time_invariant: bool) -> bool:
        return any(
            degree > 0 and own == time_invariant for degree, own in zip(polynomial.degrees(), self._time_invariant)
        )

    def _monomial(self, exponents: Iterable[int]) -> Expr:
        present = [
            (not time_invariant, atom, int(e))
            for atom, time_invariant, e in zip(self.atoms, self._time_invariant, exponents)
            if e
        ]
        return product(power(atom, number(e)) for _, atom, e in sorted(present, key=lambda each: each[0]))

    def expanded(self, polynomial: Polynomial) -> Expr:
        """The polynomial as a sum of products, the positive ones first."""
        terms = [(_fraction(c), self._monomial(exponents)) for exponents, c in polynomial.terms()]
        return total(_scaled(c, term) for c, term in sorted(terms, key=lambda each: each[0] < 0))

    def factored(self, polynomial: Polynomial) -> Expr:
        """The polynomial as a product of its factors."""
        if len(polynomial) <= 1:
            return self.expanded(polynomial)
        lead, found = self.factors(polynomial)
        return _scaled(lead, product(power(self.expanded(factor), number(times)) for factor, times in found))

    def expression(self, element: Quotient) -> Expr:
        """The element as a quotient of factored polynomials."""
        return div(self.factored(element.numerator), self.factored(element.denominator))

    def collected(self, element: Quotient) -> Expr:
        """The element as a sum over the products of varying atoms."""
        if not self._uses(element.numerator, time_invariant=True) and element.denominator.is_one():
            return self.expanded(element.numerator)
        if self._uses(element.denominator, time_invariant=False):
            return div(self.collected(self.of_polynomial(element.numerator)), self.factored(element.denominator))
        terms = []
        for monomial, coefficient in self.coefficients(element.numerator):
            share = Quotient(self, coefficient, element.denominator)
            terms.append(div(mul(self.factored(share.numerator), monomial), self.factored(share.denominator)))
        return total(terms)


def product(factors: Iterable[Expr]) -> Expr:
    """The product of the factors."""
    result = ONE
    for factor in factors:
        result = mul(result, factor)
    return result


def _scaled(coefficient: Fraction, term: Expr) -> Expr:
    size = mul(number(abs(coefficient)), term)
    return neg(size) if coefficient < 0 else size


def _fraction(value: Any) -> Fraction:
    return Fraction(int(value.p), int(value.q))
