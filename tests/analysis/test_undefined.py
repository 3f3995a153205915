"""Parameter values that leave an equation without a value."""

import pytest
from models import codes, model

import sigmafix

RC = "Real v, i; parameter Real R = 2, zero = 0, k = 1;"


def checked(declarations, rate):
    return sigmafix.check(model(RC + declarations, f"R*i = 1 - v; der(v) = {rate};"))


@pytest.mark.parametrize(
    ("declarations", "rate", "parameters", "words"),
    [
        ("", "1/0", (), "1/0 divides by zero."),
        ("", "tanh(i/zero)", ("zero",), "i/zero divides by zero, since zero is 0."),
        ("", "tanh(i/(-R*zero*(1 + v^2)))", ("zero",), "since zero is 0"),
        ("", "tanh(i*zero^(-2))", ("zero",), "divides by zero"),
        ("parameter Real leak = 1 - k^2;", "tanh(i/leak)", ("k",), "since leak is 0"),
        ("parameter Real gain = 1/zero;", "tanh(gain*i)", ("zero",), "1/zero divides by zero"),
        ("Real T = 300, C = zero*(1 + T);", "tanh(i/C)", ("zero",), "since C is 0"),
        ("", "if R > 1 then tanh(i/zero) else i", ("zero",), "divides by zero"),
        ("", "if i/zero > 1 then 1 else 0", ("zero",), "divides by zero"),
        ("", "i*sqrt(k - R)", ("k", "R"), "has no real value, since k - R is -1."),
        ("", "i*(k - R)^0.5", ("k", "R"), "has no real value"),
        ("", "i*log(zero)", ("zero",), "log(zero) has no real value"),
        ("", "i*acos(R)", ("R",), "since R is 2"),
    ],
)
def test_an_operation_without_a_value_is_named(declarations, rate, parameters, words):
    report = checked(declarations, rate)
    assert (report.verdict, report.dof, codes(report.findings)) == ("undecided", None, ["undefined-value"])
    (finding,) = report.findings
    assert (finding.parameters, finding.equations[0].text) == (parameters, f"der(v) = {rate}")
    assert words in finding.message


@pytest.mark.parametrize(
    ("declarations", "rate"),
    [
        ("", "if zero > 0 then i/zero else i"),
        ("Real C = zero;", "if C > 0 then i/C else i"),
        ("", "if v > 9 then i/zero else i"),
        ("", "if zero > 0 and 1/zero > 2 then 0 else i"),
        ("parameter Real unused = 1/zero;", "i"),
        ("parameter Real tiny = 1e-300;", "i/tiny"),
        ("", "i/(zero + 1 + v^2)"),
        ("", "i + sqrt(zero) + zero^0.5 + (k - R)^3 + (k - R)^(-2)"),
        ("", "i + asin(3*0.3333333333333333)"),
        ("parameter Real C(fixed = false); initial equation C = 1 + v^2;", "i/C"),
        ("discrete Real C(start = 0); equation when initial() then C = 1; end when;", "i/C"),
    ],
)
def test_a_guarded_or_harmless_operation_is_regular(declarations, rate):
    assert checked(declarations, rate).verdict == "regular"


def test_it_is_also_named_where_the_jacobian_has_no_value():
    report = sigmafix.check(model(RC, "der(v) = 1; v = sinh(i/zero);"))
    assert codes(report.findings) == ["undefined-value"]
