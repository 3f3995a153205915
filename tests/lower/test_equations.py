import pytest
from lower.support import dae_of, equations, lowered, shown

from sigmafix._math.expr import graph as g
from sigmafix._modelica.lower.origin import SyntaxOrigin
from sigmafix._modelica.syntax import tree
from sigmafix._modelica.syntax.print_expressions import expression

CLASSES = """
record State Real p; Integer phase; end State;
function two input Real u; output Real a = u; output Real b = 2*u; end two;
"""


@pytest.mark.parametrize(
    ("body", "unknowns", "expected"),
    [
        ("Real x; Real y = 2*x; equation x = time;", "x y", ["y = (2*x)", "x = time"]),
        (
            "Real x[n]; parameter Integer n = 2; equation for i loop der(x[i]) = i; end for;",
            "x[1] x[2]",
            ["x[1]' = 1", "x[2]' = 2"],
        ),
        ("Real x, y; equation (x, y) = two(time);", "x y", ["x = time", "y = (2*time)"]),
        ("Real y; equation (, y) = two(time);", "y", ["y = (2*time)"]),
        ("State s; equation s = State(time, 1);", "s.p", ["s.p = time"]),
        ("Real 's.p'; Integer 's.phase'; equation s = State(phase = 1, p = time);", "s.p", ["s.p = time"]),
        ("parameter Real p = 0; Real x; equation if p > 0 then x = 1; else x = 2; end if;", "x", ["x = 2"]),
        (
            "Real x, y; equation if time > 1 then x = 1; y = 2; else y = 3; 4 = x; end if;",
            "x y",
            ["x = if((time > 1), 1, 4)", "y = if((time > 1), 2, 3)"],
        ),
        (
            "Real x; Boolean b; equation if time > 1 then b = true; x = 1; else 0 = 2*x; b = false; end if;",
            "x",
            ["if((time > 1), x, 0) = if((time > 1), 1, (2*x))"],
        ),
        ("Real d, y; equation when time > 1 then d = y; end when; y = d;", "y", ["y = d"]),
        ("Real d, y; discrete Real e; equation when time > 1 then d = 1; end when; d = e; y = e;", "y", ["y = e"]),
        ("Real y, z; discrete Real e; equation e = z; e = y; y = 1;", "y z", ["e = z", "y = 1"]),
        (
            "Real d[2]; equation for i in 1:1 loop when time > i then d[i] = i; end when; end for; d[2] = 0;",
            "d[2]",
            ["d[2] = 0"],
        ),
        ("input Real u; Real y; equation y = der(u) + delay(y, 1);", "y", ["y = (u' + delay(y))"]),
        ("Real x; equation x = 1; 0 = 1;", "x", ["x = 1", "0 = 1"]),
        (
            "Real x(start = 5), y; algorithm y := x; for i in 1:2 loop x := x*time; end for;",
            "x y",
            ["y = 5", "x = ((5*time)*time)"],
        ),
        ("Real d, y; algorithm when time > 1 then d := 1; end when; y := d;", "y", ["y = d"]),
        (
            """Real x, u, c, s; equation der(x) = hold(c);
            u = sample(x, Clock(0.1)); s = previous(s) + u; c = -2*s;""",
            "x",
            ["x' = hold(c)"],
        ),
    ],
)
def test_equations(body: str, unknowns: str, expected: list[str]) -> None:
    dae = dae_of(body, CLASSES)
    assert ([each.name for each in dae.unknowns], equations(dae)) == (unknowns.split(), expected)
    assert not dae.diagnostics


def test_attributes_reach_each_scalar() -> None:
    dae = dae_of(
        """V x[2](start = {1, 2}, each fixed = true, each min = 0);
        R r(a(nominal = 3, stateSelect = StateSelect.always));
        equation when time > 1 then reinit(x[2], 0); end when;
        annotation(experiment(StartTime = 2, StopTime = 5));""",
        """type V = Real(unit = "V", min = -1, max = 9); record R V a(nominal = 4, start = 7); end R;""",
    )
    found = [
        (u.name, *map(shown, (u.start, u.minimum, u.maximum, u.nominal)), u.fixed, u.state_select, u.reinitialised)
        for u in dae.unknowns
    ]
    assert found == [
        ("x[1]", "1", "0", "9", "none", True, 0, False),
        ("x[2]", "2", "0", "9", "none", True, 0, True),
        ("r.a", "7", "-1", "9", "3", False, 2, False),
    ]
    assert ({each.unit for each in dae.unknowns}, dae.start_time, dae.stop_time) == ({"V"}, 2, 5)


def test_knowns() -> None:
    dae = dae_of(
        """Real x(start = 3), y; Boolean a, b, c; Integer n; E e(start = E.b);
        equation a = b; c = b; c = x > 0; n = if a then 1 else 4; y = pre(x);
        x = if initial() or edge(a) then 1 else 0; when a then e = E.a; end when;""",
        "type E = enumeration(a, b, c);",
    )
    assert {k.name: (shown(k.start), shown(k.definition), k.choices) for k in dae.knowns.values()} == {
        "a": ("none", "b", (0, 1)),
        "b": ("none", "c", (0, 1)),
        "c": ("none", "(x > 0)", (0, 1)),
        "n": ("none", "if(a, 1, 4)", (1, 4)),
        "e": ("E.b", "none", (1, 2, 3)),
        "pre(x)": ("3", "none", None),
        "initial()": ("false", "none", (0, 1)),
        "edge(a)": ("false", "none", (0, 1)),
    }


def test_what_has_no_scalar_form_blocks() -> None:
    dae = dae_of("Real x, y;\nequation\nx = 1;\ny = inStream(x);")
    (remark,) = dae.diagnostics
    assert (remark.blocking, remark.origins[0].text, "inStream" in remark.message) == (True, "y = inStream(x)", True)


def test_an_origin_keeps_what_is_not_continuous() -> None:
    dae = dae_of(
        'Real x[2]; Boolean b[2]; equation for i in 1:2 loop x[i] = i; b[i] = x[i] > 0; assert(b[i], ""); end for;'
    )
    origin = dae.equations[0].origin
    assert isinstance(origin, SyntaxOrigin) and origin.editable and origin is dae.equations[1].origin
    (loop,) = origin.kept
    assert isinstance(loop, tree.For)
    assert [origin.source.one_line(each) for each in loop.body] == ["b[i] = x[i] > 0", 'assert(b[i], "")']


@pytest.mark.parametrize(
    ("body", "editable"),
    [
        ("State s; equation s = State(time, 1);", False),
        ("State s = State(time, 1);", False),
        ("Real x[2] = {1, 2};", True),
        ("Real x; algorithm x := 1;", True),
        ('Real x; algorithm x := 1; assert(x > 0, "");', False),
    ],
)
def test_editable(body: str, editable: bool) -> None:
    assert dae_of(body, CLASSES).equations[0].origin.editable is editable


def test_symbols_have_syntax() -> None:
    result = lowered(
        "State s[2]; Real y[2]; equation for i in 1:2 loop y[i] = delay(s[i].p, i) + pre(s[i].phase); end for;", CLASSES
    )
    leaves = [result.dae.equations[1].left, *result.dae.equations[1].right.args]
    assert [expression(result.symbol(leaf)) for leaf in leaves] == ["y[2]", "delay(s[2].p, 2)", "pre(s[2].phase)"]
    assert result.lower(tree.Call("der", (result.symbol(leaves[0]),))) is g.variable("y[2]", 1)


def test_the_index_of_a_loop_hides_a_constant():
    dae = dae_of("constant Integer n = 2; Real w[n + 1]; algorithm for n in 1:n + 1 loop w[n] := n*time; end for;")
    assert [each.left.name for each in dae.equations] == ["w[1]", "w[2]", "w[3]"]


def test_what_is_transported_is_a_known_function_of_time():
    dae = dae_of("Real x, a, b; equation der(x) = 2; (a, b) = spatialDistribution(time, 0, x, true, {0, 1}, {0, 0});")
    first, second = (each.right for each in dae.equations[1:])
    assert first is not second and dae.knowns[second.name].operator == "spatialDistribution"
