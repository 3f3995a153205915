"""The check of a written model."""

import pytest

from sigmafix._modelica.write.legality import problems


@pytest.mark.parametrize(
    ("body", "problem"),
    [
        ("Real x = y;", "y is not declared"),
        ("Real 'x'; equation x = 1;", "x is not declared"),
        ("Real x = f(1);", "f is not defined"),
        ("T x;", "T is not defined"),
        ("Real x = Modelica.Math.asinh(1);", "Modelica.Math.asinh is not defined"),
        ("Real x; Real x;", "x is declared twice"),
        ("Real x = sum(i for i in 1:2) + i;", "i is not declared"),
        ("type E = enumeration(a); E e = E.b;", "E has no part b"),
        ("record R Real a; end R; R r; Real x = r.b;", "r has no part b"),
        ("record R input Real a; end R;", "a of the record R cannot be an input"),
        ("function f Real z; end f;", "z of the function f must be protected"),
        ("function f annotation(derivative = g); end f;", "g is not declared"),
        ("Real a.b;", "a dotted name in a declaration is not Modelica"),
        ("record R Real a; end R; Real x = (R(1)).a;", "a member of an expression is not Modelica"),
        ("Real x; equation der(der(x)) = 1;", "der() is applied to more than a plain variable"),
        ("Real x; algorithm {x} := {1};", "only a variable can stand on the left here"),
        ("algorithm if true then break; end if;", "break stands outside a loop"),
        ("Real x = ;", "expected an expression, found ';'"),
    ],
)
def test_problems(body, problem):
    assert problems(f"model M {body} end M;") == [f"line 1: {problem}"]


def test_a_library_in_use_needs_no_definitions():
    text = 'model M Real x = Modelica.Math.asinh(1); annotation(uses(Modelica(version = "4.0.0"))); end M;'
    assert problems(text) == []
