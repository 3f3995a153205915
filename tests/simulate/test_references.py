"""The comparison of a repair with runs that share nothing with it."""

import json
from dataclasses import replace

import pytest
from models import example, model

from sigmafix._pipeline.analysis import analyse
from sigmafix._pipeline.load import load
from sigmafix._simulate.attempt import attempt, compared
from sigmafix._simulate.runner import Runner
from sigmafix._simulate.verify import verify
from sigmafix._toolchain.choose import choose


def judged(given, text, toolchain, **options):
    analysis, runner = analyse(given, **options), Runner(choose(toolchain), given)
    analysis = replace(analysis, report=replace(analysis.report, text=text))
    return compared(runner, attempt(runner, analysis, "auto", options))


def test_it_says_what_it_compared():
    _, found = verify(load(example("ZeroResistance")), toolchain="rumoca")
    checks = {each["kind"]: each for each in json.loads(json.dumps(found.to_dict(), allow_nan=False))["compared"]}
    assert (found.verdict, {each["result"] for each in checks.values()}) == ("verified", {"holds"})
    assert (checks["neighbours"]["parameters"], checks["neighbours"]["count"]) == ([{"R": 1e-4}, {"R": 1e-6}], 3)
    assert "the runs of the model with R = 0.0001 and 1e-06: agrees in 3 variables" in str(found)


DIVIDER = "Real u = if time > 0.5 then 4 else 0, v1(start = 0, fixed = true), v2, i"


@pytest.mark.omc
@pytest.mark.parametrize(("charge", "verdict"), [("v1 + v1^3/3", "verified"), ("v1 + v1^3/4", "violated")])
def test_the_neighbours_decide_where_the_direct_checks_cannot(charge, verdict):
    given = model(f"parameter Real R = 0; {DIVIDER};", "u = R*i + v1 + v2; der(v1) = i/(1 + v1^2); 3*der(v2) = i;")
    text = f"model M {DIVIDER}, q(stateSelect = StateSelect.always); equation u = v1 + v2; q = {charge} - 3*v2;"
    made = judged(given, text + " der(q) = 0; i = 0; end M;", "openmodelica")
    assert (made.direct.gaps, made.verdict) == ({"v1", "v2"}, verdict)
    assert {each.kind for each in made.violations} <= {"neighbours"}


def test_without_a_reference_that_is_not_verified():
    given = model(f"{DIVIDER};", "u = 0*i + v1 + v2; der(v1) = i/(1 + v1^2); 3*der(v2) = i;")
    text = f"model M {DIVIDER}; equation v1 = u/2; v2 = u/2; i = 0; end M;"
    assert judged(given, text, "rumoca").verdict == "unchecked"


@pytest.mark.parametrize(("sign", "verdict"), [("", "verified"), ("-", "violated")])
def test_the_source_tells_which_root_is_meant(sign, verdict):
    declarations = "Real x(start = 1, fixed = true), y(start = 1.1);"
    given = model(declarations, "der(x) = -x; y^2 = x;")
    made = judged(given, f"model M {declarations} equation der(x) = -x; y = {sign}sqrt(x); end M;", "rumoca")
    assert (made.verdict, made.checks[-1].kind) == (verdict, "source")
