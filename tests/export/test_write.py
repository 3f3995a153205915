"""Edits, applied and written."""

from fractions import Fraction

import pytest

from sigmafix._dae.edits import Edits, Guard, NewEquation, NewVariable
from sigmafix._math.expr import build as b
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.differentiate import time_derivative
from sigmafix._modelica.lower.lower import lower
from sigmafix._modelica.syntax.read import read_text
from sigmafix._modelica.write.alphabet import original_name
from sigmafix._modelica.write.legality import problems
from sigmafix._modelica.write.write import write
from sigmafix._util.errors import Undecided

X, Y, K = g.variable("x"), g.variable("y"), g.parameter("k")
SMALL = "model M parameter Real k = 2; Real x, y; equation der(x) = y; y = k; end M;"
OPTION = '__OpenModelica_commandLineOptions = "--postOptModules-=constantLinearSystem"'


def written(text, **edits):
    result = write(lower(read_text(text)), Edits(**edits))
    assert problems(result) == []
    return result


def lines(text, **edits):
    return [line.strip() for line in written(text, **edits).splitlines()]


def test_an_untouched_model_stays_as_it_is():
    text = """\
// Licence
model M "A model"
  function f
    input Real u; // the input
    output Real y;
  algorithm
    y := 2 * u;
  end f;

  /* values */
  parameter Real a = 1.50, b=2 "two" annotation(Evaluate = true);

  Real x(start = 1,
    fixed = true); // a state
  // nothing else
equation
  // the law
  der( x )=-a*(x) /* damped */ + f(b) "decay";
  when x < 0.5 then
    reinit(x, 1); // again
  end when;
  annotation(experiment(StopTime = 2));
end M;
"""
    assert written(text) == text.replace("= 2));", f"= 2), {OPTION});")


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        (b.sub(X, b.add(Y, K)), "x - (y + k)"),
        (b.add(b.neg(X), b.mul(g.number(-2), Y)), "-x - 2*y"),
        (g.make(g.MUL, (X, b.neg(Y))), "-x*y"),
        (b.power(X, g.number(-2)), "x^(-2)"),
        (b.power(b.power(X, Y), K), "(x^y)^k"),
        (b.power(b.neg(X), g.number(2)), "(-x)^2"),
        (b.div(X, b.mul(Y, K)), "x/(y*k)"),
        (b.div(b.div(X, Y), K), "x/y/k"),
        (b.div(X, g.number(Fraction(1, 3))), "x/(1/3)"),
        (b.mul(g.number(Fraction(-1, 3)), X), "-1/3*x"),
        (g.number(Fraction(1, 8)), "0.125"),
        (g.number(Fraction(3, 10**12)), "3e-12"),
        (g.number(10**12), "1000000000000.0"),
        (g.number(0.1 + 0.2), "0.30000000000000004"),
        (b.absolute(X), "abs(x)"),
        (b.maximum(X, b.minimum(Y, K)), "max(x, min(y, k))"),
        (b.add(X, b.select(b.compare("<", X, K, True), X, Y)), "x + (if x < k then x else y)"),
        (b.sign(X), "if noEvent(x > 0) then 1 elseif noEvent(x < 0) then -1 else 0"),
        (b.function("sin", b.mul(g.variable("x", 1), g.NOW)), "sin(der(x)*time)"),
    ],
)
def test_graph_expressions(expression, text):
    assert f"y = {text};" in lines(SMALL, equations={1: NewEquation(Y, expression, "why")})


def test_long_chains_are_written_flat():
    product = total = X
    for _ in range(5000):
        product, total = g.make(g.MUL, (product, Y)), g.make(g.ADD, (total, Y))
    text = written(SMALL, equations={1: NewEquation(product, total, "")})
    assert f"x{'*y' * 5000} = x{' + y' * 5000};" in text


def test_an_exponentially_large_text_is_refused():
    node = X
    for _ in range(40):
        node = b.add(b.function("sin", node), b.function("cos", node))
    with pytest.raises(Undecided, match="too large"):
        written(SMALL, equations={1: NewEquation(Y, node, "")})


def test_the_derivative_of_an_external_function_is_refused():
    text = "model M function f input Real u; output Real y; external; end f; Real x; equation f(x) = time; end M;"
    lowered = lower(read_text(text))
    rate = time_derivative(lowered.dae.equations[0].left)
    with pytest.raises(Undecided, match="derivative of f"):
        write(lowered, Edits(equations={0: NewEquation(rate, g.ONE, "")}))


def test_additions():
    z = g.variable("z")
    found = lines(
        SMALL,
        equations={1: "implied by the others"},
        added=(NewEquation(z, g.variable("x", 2), "new"),),
        variables=(NewVariable("z", "a new one", 10.0),),
        guards=(Guard(b.compare(">", K, g.ZERO), "k must be positive"),),
        starts={("z", 0): -1.5, ("x", 1): 3.0},
        header=("Repaired",),
    )
    assert found == [
        "// Repaired",
        "model M",
        "parameter Real k = 2;",
        "Real x, y;",
        'Real z(start = -1.5, nominal = 10.0) "a new one";',
        "Real 'der(x)'(start = 3.0) \"Derivative of x\";",
        "equation",
        "der(x) = y;",
        "// implied by the others",
        "// new",
        "z = der('der(x)');",
        "// These variables keep the model in first order.",
        "'der(x)' = der(x);",
        'assert(k > 0, "k must be positive");',
        f"annotation({OPTION});",
        "end M;",
    ]


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("Real x, y; equation der(x*y) = 1; y = 2;", "der(x)*y + x*der(y) = 1;"),
        ("Real x; equation der(der(der(x))) = 1;", "'der(der(x))' = der('der(x)');"),
        ("Real x, 'der(x)' = 1; equation der(der(x)) = 1;", "der('der(x)_2') = 1;"),
        ("Real x[2]; equation for i in 1:2 loop der(der(x[i])) = i; end for;", "der('der(x[2])') = 2;"),
        ("Real x; Real v = der(2*x); equation v = 1;", "Real v = 2*der(x);"),
        ("Real x; initial equation der(2*x) = 0; equation der(x) = -x;", "2*der(x) = 0;"),
    ],
)
def test_first_order(body, expected):
    assert expected in lines(f"model M {body} end M;")


@pytest.mark.parametrize(
    ("body", "index", "expected"),
    [
        ("Real x = time;", 0, ["Real x;", "equation", "// why", "x = 0;"]),
        ("Real x, z[2]; equation {x, z[1]} = {1, 2}; z[2] = 1;", 0, ["x = 0;", "z[1] = 2;", "z[2] = 1;"]),
        ("Real x; algorithm x := time;", 0, ["equation", "// why", "x = 0;"]),
        ('Real x; equation x = time "kept";', 0, ['x = 0 "kept";']),
        (
            'Real x; equation for i in 1:1 loop x = time; assert(x < 9, "low"); end for;',
            0,
            ["x = 0;", "for i in 1:1 loop", 'assert(x < 9, "low");', "end for;"],
        ),
    ],
)
def test_a_statement_is_replaced_by_its_scalar_equations(body, index, expected):
    found = lines(f"model M {body} end M;", equations={index: NewEquation(X, g.ZERO, "why")})
    assert found[-len(expected) - 1 : -1] == expected


@pytest.mark.parametrize(
    ("declaration", "name", "still_fixed"),
    [
        ("Real x(start = 1, fixed = true), y(fixed = true);", "x", ["y"]),
        ("Real x[2, 2](each fixed = true);", "x[2,1]", ["x[1,1]", "x[1,2]", "x[2,2]"]),
        ("record R Real a(fixed = true), b(fixed = true); end R; R r;", "r.a", ["r.b"]),
        ("record R Real a; end R; R r[2](each a(start = 1, fixed = true));", "r[1].a", ["r[2].a"]),
        ("type T = Real(fixed = true); T x, y;", "y", ["x"]),
    ],
)
def test_release(declaration, name, still_fixed):
    text = written(f"model M {declaration} end M;", released={name: "the others imply it"})
    assert f"// sigmafix: {name} is no longer fixed: the others imply it" in text
    assert [each.name for each in lower(read_text(text)).dae.unknowns if each.fixed] == still_fixed


def test_demotion():
    text = written("model M Real x[2](each stateSelect = StateSelect.always); end M;", demoted=("x[2]",))
    assert [each.state_select for each in lower(read_text(text)).dae.unknowns] == [2, 0]


def test_an_overridden_parameter_is_written_with_its_new_value():
    assert "parameter Real k = 7;" in write(lower(read_text(SMALL), {"k": "7"}), Edits())


def test_any_text_stays_in_comments_and_strings():
    odd = "a\nend M; */ \" ' \\ \r x = 1;\u2028"
    text = written(
        SMALL,
        equations={1: NewEquation(Y, g.variable(odd), odd)},
        variables=(NewVariable(odd, odd),),
        guards=(Guard(g.TRUE, odd),),
        header=(odd,),
    )
    flat = read_text(text)
    assert [(original_name(c.name), c.description) for c in flat.components][-1] == (odd, odd)
    assert len(flat.sections[0].body) == 3
