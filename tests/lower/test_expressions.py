import pytest
from lower.support import dae_of, equations, shown, value

from sigmafix._math.expr import graph as g

DECLARED = """
parameter Real p = 2; final parameter Real k = 2; parameter Boolean e = true annotation(Evaluate = true);
Real x; Real z; Real y;
"""


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x - x", "(x + -x)"),
        ("0*der(x)", "(0*x')"),
        ("1 + x - 2 + z", "(1 + x + -2 + z)"),
        ("der(der(x))", "x''"),
        ("der(x, 2)", "x''"),
        ("der(x*z)", "((x'*z) + (x*z'))"),
        ("der(p*time)", "p"),
        ("if k > 1 then x else z", "x"),
        ("if not e then x else z", "z"),
        ("if sqrt(2) > 1.5 then x else z", "z"),
        ("if p > 1 then x else z", "if((p > 1), x, z)"),
        ("if p > 5 then ({x, z})[3] else z", "z"),
        ("homotopy(simplified = z, actual = x)", "x"),
        ("semiLinear(x, p, z)", "if((x >= 0), (x*p), (x*z))"),
        ("{1, 0}*{x, z}", "x"),
        ("Modelica.Math.exp(x)", "exp(x)"),
        ("integer(x)", "floor(x)"),
    ],
)
def test_form(text: str, expected: str) -> None:
    assert equations(dae_of(f"{DECLARED} equation y = {text};")) == [f"y = {expected}"]


@pytest.mark.parametrize(
    ("text", "events"), [("{}", True), ("noEvent({})", False), ("smooth(0, {})", False), ("noEvent(z) + {}", True)]
)
def test_events(text: str, events: bool) -> None:
    dae = dae_of(f"{DECLARED} equation y = {text.format('(if x > 0 then x else 0)')};")
    relations = [node for node in g.postorder([dae.equations[0].right]) if node.op == g.RELATION]
    assert [node.value for node in relations] == [(">", events)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("{min(min(fill(1.0, 0)), 3), max(max(i for i in 1:0), -3)}", [3, -3]),
        ("{mod(-7, x), rem(-7, x), div(-7, x), abs(-x), sign(-x), ceil(x/2)}", [2, -1, -2, 3, -1, 2]),
        ("{min({4, x, 5}), max(x, 7), sum({x, 1}), product({x, 2})}", [3, 7, 4, 6]),
        ("{sum(i*j for i in 1:2, j in 1:3), max(i*x for i in {2, 1})}", [18, 6]),
        ("[1, 2; 3, 4]*{x, 1}", [5, 13]),
        ("{x, 1}*[1, 2; 3, 4]", [6, 10]),
        ("([1, 2; 3, x]^2)[2, :]", [12, 15]),
        ("(transpose([1, 2, 3; 4, 5, 6]))[end, end:-1:1]", [6, 3]),
        ("({10*i + j for i in 1:2, j in 1:3})[3]", [13, 23]),
        ("cross({1, 2, x}, {4, 5, 6})", [-3, 6, -3]),
        ("(outerProduct({1, 2}, {x, 4}))[:, 1]", [3, 6]),
        ("cat(1, {x}, zeros(0), ones(2), fill(5, 1))", [3, 1, 1, 5]),
        ("(cat(2, [1; 2], [3, 4; 5, 6]))[2]", [2, 5, 6]),
        ("(symmetric([1, 2; 0, 4]) + diagonal({x, x}) - identity(2))[2]", [2, 6]),
        ("linspace(0, x, 4) .+ 1", [1, 2, 3, 4]),
        ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]),
        ("{2, 4} ./ {1, 8} .* {x, x} .^ 2", [18, 4.5]),
        ("vector([x; 2]) + size(promote({1, 2}, 2))", [5, 3]),
        ("{({5, 6, 7, 8})[integer(x)], Integer(E.b), size(E, 1)}", [7, 2, 3]),
        ("{Integer(e) for e in E.b:E.c}", [2, 3]),
        ("{Integer(E(3)), ({1, 2})[x > 0]}", [3, 2]),
        ("Modelica.Math.Vectors.normalize({x, 4})", [0.6, 0.8]),
        ("Modelica.Electrical.Polyphase.Functions.symmetricOrientation(6)/acos(-1)*6", [0, 4, 8, -1, 3, 7]),
    ],
)
def test_value(text: str, expected: list[float]) -> None:
    dae = dae_of(f"Real x; Real y[:] = {text};", "type E = enumeration(a, b, c);")
    assert [value(dae, each.right, x=3) for each in dae.equations] == pytest.approx(expected)


def test_a_long_sum_is_one_node() -> None:
    (equation,) = dae_of("Real x; equation 0 = " + " + ".join(["x"] * 20_000) + ";").equations
    assert len(equation.right.args) == 20_000


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a.p.v", ["a.p[1].v", "a.p[2].v"]),
        ("'a.p.v'", ["a.p[1].v", "a.p[2].v"]),
        ("{'a.p'[i].v for i in 2:-1:1}", ["a.p[2].v", "a.p[1].v"]),
        ("'m'[:, 2]", ["m[1,2]", "m[2,2]"]),
        ("r.w[2]", ["r[1].w[2]", "r[2].w[2]"]),
    ],
)
def test_a_name_used_whole(text: str, expected: list[str]) -> None:
    declared = "Real 'a.p[1].v', 'a.p[2].v', 'm[1,1]', 'm[1,2]', 'm[2,1]', 'm[2,2]'; R r[2];"
    dae = dae_of(f"{declared} Real y[2] = {text};", "record R Real w[3]; end R;")
    assert [shown(each.right) for each in dae.equations] == expected
