"""Bodies with no mass on dry friction, against limits worked out on paper. All run to time 2."""

from math import exp
from typing import NamedTuple

import in_omc
import pytest
from models import codes, model

import sigmafix
from sigmafix._simulate.verify import verify

STOP = "annotation(experiment(StopTime = 2));"


class Part(NamedTuple):
    declarations: str
    equations: str


def friction(n, speed, limit="1", peak=1, sliding=None):
    """An element that gives the force `f<n>` against `speed`. `s` is that force while it sticks."""
    way = f"(if up{n} or pre(way{n}) == 1 then 1 else -1)"
    return Part(
        f"Real s{n}, f{n}, slip{n}; Boolean up{n}, down{n}, stuck{n}; Integer way{n}(start = 0, fixed = true);",
        f"""slip{n} = {speed};
        up{n} = if initial() then slip{n} > 0 else pre(way{n}) == 0 and s{n} > {peak}*{limit};
        down{n} = if initial() then slip{n} < 0 else pre(way{n}) == 0 and s{n} < -{peak}*{limit};
        stuck{n} = pre(way{n}) == 0 and not (up{n} or down{n});
        der(slip{n}) = if stuck{n} then 0 else s{n} - {way}*{peak}*{limit};
        f{n} = if stuck{n} then s{n} else {way}*{sliding or limit};
        way{n} = if (up{n} or pre(way{n}) == 1) and slip{n} > 0 then 1
          elseif (down{n} or pre(way{n}) == -1) and slip{n} < 0 then -1 else 0;""",
    )


def body(start, balance):
    declarations = f"parameter Real m = 0; Real x(start = 0, fixed = true), v(start = {start}, fixed = true);"
    return Part(declarations, f"der(x) = v; {balance}")


def text_of(*parts):
    return model("".join(each.declarations for each in parts), "".join(each.equations for each in parts) + STOP)


SHAFTS = Part("Real w1(start = 6, fixed = true), w2(start = 0, fixed = true);", "der(w1) = -f1; der(w2) = f2;")
CASES = {
    "stops at once": ([body(5, "m*der(v) = -f1;"), friction(1, "v")], {"x": 0, "v": 0}),
    "from behind, with all terms on one side": ([body(-5, "0 = -f1 - m*der(v);"), friction(1, "v")], {"x": 0, "v": 0}),
    # The damper's force 2*time - v is held until time 0.5, and then v = 2*time - 1.
    "dragged by a damper": ([body(1, "m*der(v) = 2*time - v - f1;"), friction(1, "v")], {"x": 2.25, "v": 3}),
    # It breaks away at time 1, and jumps to v = 1.
    "a peak": ([body(1, "m*der(v) = 2*time - v - f1;"), friction(1, "v", peak=2)], {"x": 2, "v": 3}),
    "large forces": ([body(1, "m*der(v) = 1e6*(2*time - v) - f1;"), friction(1, "v", "1e6")], {"x": 2.25, "v": 3}),
    "small forces": ([body(1, "m*der(v) = 1e-3*(2*time - v) - f1;"), friction(1, "v", "1e-3")], {"x": 2.25, "v": 3}),
    # From time 0.5 on, 2*time = 1 + v^2.
    "friction that grows with speed": (
        [body(1, "m*der(v) = 2*time - f1;"), friction(1, "v", sliding="(1 + v*abs(v))")],
        {"x": 3**1.5 / 3, "v": 3**0.5},
    ),
    "a spring and a damper": (
        [body(1, "m*der(v) = 3 - x - v - f1;"), friction(1, "v")],
        {"x": 2 - 2 * exp(-2), "v": 2 * exp(-2)},
    ),
    # It sticks to the stronger clutch, and the weaker one passes its torque of 1.
    "between two clutches": (
        [SHAFTS, body(3, "m*der(v) = f1 - f2;"), friction(1, "w1 - v"), friction(2, "v - w2", "2")],
        {"w1": 4, "w2": 2, "v": 2, "x": 2},
    ),
    # It follows the shaft, w = 1 + time, until the friction is gone at time 1.
    "let go": (
        [
            Part("Real w(start = 1, fixed = true);", "der(w) = 1 + f1;"),
            body(0, "m*der(v) = -f1;"),
            friction(1, "v - w", "(if time < 1 then 1 else 0)"),
        ],
        {"w": 3, "v": 2, "x": 3.5},
    ),
    "the stronger clutch first": (
        [SHAFTS, body(3, "m*der(v) = f1 - f2;"), friction(1, "w1 - v", "2"), friction(2, "v - w2")],
        {"w1": 4, "w2": 2, "v": 4, "x": 10},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_mass_is_blamed(name):
    report = sigmafix.check(text_of(*CASES[name][0]))
    assert (report.verdict, codes(report.findings)) == ("repairable", ["vanished-inertia"])
    assert report.findings[0].parameters == ("m",)


@pytest.mark.omc
@pytest.mark.parametrize("name", CASES)
def test_the_repair_runs_to_the_limit(name):
    parts, wanted = CASES[name]
    final = in_omc.simulate(sigmafix.repair(text_of(*parts)).text).final
    assert {each: final[each] for each in wanted} == pytest.approx(wanted, abs=1e-4)


@pytest.mark.omc
def test_a_body_that_nothing_holds_stops_the_run():
    report = sigmafix.repair(text_of(body(1, "m*der(v) = 1.001 - f1;"), friction(1, "v")))
    with pytest.raises(in_omc.Failed, match="v runs away"):
        in_omc.simulate(report.text)


NO_LIMIT = {
    "a spring with no damper, on which the neighbours swing": [
        body(1, "m*der(v) = 3*time - x - f1;"),
        friction(1, "v"),
    ],
    "two masses, whose ratio decides the common speed": [
        body(1, "m*der(v) = -f1;"),
        Part("parameter Real n = 0; Real u(start = 0, fixed = true);", "n*der(u) = f1;"),
        friction(1, "v - u"),
    ],
    "a difference, which can be approached from both sides": [
        Part("parameter Real a = 1, b = 1; Real v(start = 1, fixed = true);", "(a - b)*der(v) = -f1;"),
        friction(1, "v"),
    ],
}


@pytest.mark.parametrize("name", NO_LIMIT)
def test_no_trace_is_given_where_the_limit_is_not_one(name):
    report = sigmafix.repair(text_of(*NO_LIMIT[name]))
    assert report.verdict in ("undecided", "ill-posed")
    assert report.text is None


@pytest.mark.omc
def test_verification_agrees():
    _, found = verify(text_of(*CASES["a peak"][0]), toolchain="openmodelica")
    assert found.verdict == "verified"
