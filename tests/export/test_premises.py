"""A parameter that chose a branch, a range or a size cannot be changed unnoticed in a repaired model."""

import re

import pytest

import sigmafix

LOOPING = """function f input Real u; output Real y; algorithm y := 0; while y < u loop y := y + 1; end while; end f;"""
OTHER = "else v = 2*der(a) + der(b); end if;"


def structural_conditions(tmp_path, declarations, equation, **options):
    path = tmp_path / "M.mo"
    path.write_text(f"""model M {declarations} Real a(start = 1, fixed = true), b, v, z;
    equation der(a) + der(b) = -a; v = 3*b - time; {equation} end M;""")
    report = sigmafix.repair(path, **options)
    assert (report.verdict, report.dof) == ("repairable", 1)
    return re.findall(r'assert\((.*), "sigmafix: these equations hold only', report.text)


@pytest.mark.parametrize("method", ["lc", "es", "augment"])
@pytest.mark.parametrize(
    ("declarations", "equation", "expected"),
    [
        ("parameter Boolean on = true;", f"if on then v = der(a) + der(b); {OTHER}", ["on"]),
        ("parameter Real r = 2;", f"if r < 1 then v = 0; elseif r < 3 then v = der(a) + der(b); {OTHER}",
         ["not r < 1", "r < 3"]),
        ("parameter Integer n = 2;", "v = sum(der(a) for k in 1:n) + 2*der(b);", ["n == 2"]),
        ("parameter Integer n = 2; parameter Real w[n] = ones(n);", "v = sum(w)*der(a) + 2*der(b);", ["n == 2"]),
        ("type E = enumeration(p, q); parameter E e = E.q; constant Real w[E] = {5, 1};", "v = w[e]*der(a) + der(b);",
         ["e == E.q"]),
        (f"{LOOPING} parameter Real r = 1.5; parameter Real early = f(r);", "v = f(r)*der(a) + 2*der(b);",
         ["not 2 < r", "0 < r", "1 < r"]),
        ("constant Boolean on = true;", f"if on then v = der(a) + der(b); {OTHER}", []),
        ("final parameter Integer n = 2;", "v = sum(der(a) for k in 1:n) + 2*der(b);", []),
    ],
)  # fmt: skip
def test_what_parameters_decided_is_asserted(tmp_path, declarations, equation, expected, method):
    assert sorted(structural_conditions(tmp_path, declarations, f"{equation} z = 1;", method=method)) == sorted(
        expected
    )


def test_a_statement_that_makes_a_coefficient_constant_takes_part(tmp_path):
    equations = "v = z*der(a) + der(b); if on then z = 1; else z = 1 + time; end if;"
    assert structural_conditions(tmp_path, "parameter Boolean on = true;", equations) == ["on"]


def test_a_statement_that_takes_no_part_stays_free(tmp_path):
    equations = "v = der(a) + der(b); if on then z = 1; else z = 2; end if;"
    assert structural_conditions(tmp_path, "parameter Boolean on = true;", equations) == []
