from sigmafix._dae.identity import identities, initial_identities, start_identity
from sigmafix._dae.model import HOMOTOPY
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.show import show_equation
from sigmafix._math.expr.substitute import substitute
from sigmafix._modelica.lower.lower import lower
from sigmafix._modelica.syntax.read import read_text


def dae_of(body):
    return lower(read_text(f"model M {body} end M;")).dae


def shown(equations):
    return [show_equation(each.left, each.right) for each in equations]


def test_each_scalar_condition_has_a_handle_of_its_own():
    dae = dae_of("""Real v[2], w, u;
initial equation
  v = {1, 2}; w = 3;
  u =
    4 "why";
equation der(v) = v; der(w) = 0; der(u) = 0;""")
    found = initial_identities(dae)
    assert [found[each].handle for each in dae.initial_equations] == ["line:3.1", "line:3.2", "line:3.3", "line:4"]
    assert [found[each].span for each in dae.initial_equations[1:]] == [(3, 3, 3, 13), (3, 15, 3, 20), (4, 3, 5, 6)]


def test_the_component_is_the_innermost_that_holds_the_variables():
    dae = dae_of("""
        Real 'a.r1.v'(start = 1, fixed = true), 'a.r1.p.v', 'a.r12.v'; parameter Real 'system.g' = 1;
        equation der('a.r1.v') = 'a.r1.p.v'*'system.g'; 'a.r1.p.v' = 'a.r12.v'; 'a.r12.v' = pre('a.r12.v');""")
    assert [each.component for each in identities(dae.equations).values()] == ["a.r1", "a", "a.r12"]
    start = start_identity(dae, "a.r1.v")
    assert (start.handle, start.component, start.span.line) == ("a.r1.v", "a.r1", 2)


def test_initial_equations_of_discrete_variables_and_parameters_are_kept_apart():
    dae = dae_of("""Real x; Boolean on, high; Integer n(start = 2, fixed = true), k;
        parameter Real p(fixed = false), q(fixed = false) = 2*x;
        initial equation x = 1; pre(on) = true; p = 3;
        initial algorithm k := n + 1;
        equation der(x) = p; high = x > q; when high then on = false; n = 1; k = 2; end when;""")
    assert shown(dae.initial_equations) == ["x = 1"]
    assert shown(dae.discrete_initial_equations) == ["pre(on) = true", "k = n + 1"]
    assert shown(dae.parameter_equations) == ["p = 3", "q = 2*x"]
    assert shown(dae.discrete_equations) == ["high = x > q"]
    assert [name for name, known in dae.knowns.items() if known.fixed] == ["n"]


def test_homotopy_blends_only_its_own_calls():
    dae = dae_of("""Real x, y[2]; initial equation homotopy(simplified = x, actual = x^3) = 8;
        equation der(x) = x^3; y = homotopy({x^3, sin(x)}, {1, x});""")

    def at(value):
        return [
            show_equation(substitute(each.left, {HOMOTOPY: value}), substitute(each.right, {HOMOTOPY: value}))
            for _, each in dae.homotopies
        ]

    assert at(g.ZERO) == ["y[1] = 1", "y[2] = x", "x = 8"]
    assert at(g.ONE) == shown(actual for actual, _ in dae.homotopies) == ["y[1] = x^3", "y[2] = sin(x)", "x^3 = 8"]
