import pytest
from lower.support import dae_of

from sigmafix._util.errors import SigmafixError

FUNCTION = "function f input Real u; output Real y = u; end f;"


@pytest.mark.parametrize(
    ("body", "code", "place"),
    [
        ("Real x; equation x = 2*speed;", "undeclared", "speed"),
        ("Real x; equation x = sinn(1);", "undeclared", "sinn"),
        ("Real x; equation x = if true then 1 else nope;", "undeclared", "nope"),
        ("Real x; equation when nope then x = 1; end when;", "undeclared", "nope"),
        ('Real x = 1; equation assert(nope > 0, "");', "undeclared", "nope"),
        ("Boolean b; algorithm b := nope;", "undeclared", "nope"),
        ("parameter Real unused = nope;", "undeclared", "nope"),
        ("Real x(start = nope);", "undeclared", "nope"),
        ("Real 'a.b'; equation a.c = 1;", "undeclared", "a.c"),
        ("Volt v;", "undeclared", "v;"),
        ("function g output Real y; algorithm y := nope; end g;", "undeclared", "nope"),
        ("Real x; Real x ;", "duplicate", "x ;"),
        ("parameter Real a = a + 1;", "cyclic", "a = a"),
        ("parameter Real a = b; parameter Real b = 2*a;", "cyclic", "b = 2"),
        ("Real x[size(x, 1)];", "cyclic", "x[size"),
        ("parameter Real a, b = a; Real x = b;", "no-value", "a, b"),
        ("Real x; parameter Real a = x;", "variability", "a = x"),
        ("Real x[2]; equation x = {1, 2, 3};", "mismatch", "x = {"),
        ("Real x[2] = {1, 2, 3};", "mismatch", "x[2]"),
        ("Real x[2]; equation x = 1;", "mismatch", "x = 1"),
        ("Real x[2]; equation 0 = x[3];", "mismatch", "x[3]"),
        ("Real x; equation if time > 1 then x = 1; end if;", "mismatch", "if time"),
        ("Real x = f(1, 2);", "arguments", "f(1"),
        ("Real x = f();", "arguments", "f("),
        ("Real x = sin(1, 2);", "arguments", "sin"),
        ("Real z[2000000000];", "limit", "z["),
        ("Real x = sum(1:1e300);", "limit", "sum"),
        ("Real x = sum(zeros(100000, 100000));", "limit", "zeros"),
        ("Real x; equation for i in 1:10000, j in 1:10000 loop x = i; end for;", "limit", "for"),
    ],
)
def test_an_error_points_at_its_cause(body: str, code: str, place: str) -> None:
    with pytest.raises(SigmafixError) as caught:
        dae_of(body, FUNCTION)
    location = caught.value.location
    assert location is not None
    assert (caught.value.code, location.path, location.line, location.source_line) == (code, "M.mo", 3, body)
    assert location.column == body.index(place) + 1
