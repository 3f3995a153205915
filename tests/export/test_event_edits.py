"""Edits of when clauses, initial equations and attributes."""

import in_omc
import pytest

from sigmafix._dae.edits import Edits, NewEquation, NewVariable, NewWhen
from sigmafix._dae.model import KnownVariable
from sigmafix._math.expr import build as b
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.show import show
from sigmafix._modelica.lower.lower import lower
from sigmafix._modelica.syntax.read import read_text
from sigmafix._modelica.write.legality import problems
from sigmafix._modelica.write.write import write
from sigmafix._util.errors import Undecided

RESTARTING = """model M
  parameter Integer n = 3;
  parameter Real k = 2;
  Real x[n](each start = 0, each fixed = true), v[2](start = {k, 1}, each fixed = true), w(start = 0, fixed = true);
equation
  for i in 1:n loop
    der(x[i]) = 1;
    when time > 0.5 then
      reinit(x[i], 10*i + sum(i for i in 1:2));
    end when;
  end for;
  der(v) = {0, 0};
  when time > 0.25 then reinit(v, pre(v) + {100, 200}); end when;
  der(w) = 0;
  when time > 0.5 then reinit(w, 7); elsewhen time > 0.75 then reinit(u, pre(u) + 1); end when;
  der(u) = 0;
public
  Real u(start = 0, fixed = true);
end M;"""
DROPPED = dict.fromkeys(["x[2]", "v[1]", "w"], "a test\nof two lines")


def written(text, **edits):
    result = write(lower(read_text(text)), Edits(**edits))
    assert problems(result) == []
    return result


def restarts(text):
    branches = lower(read_text(text)).dae.when_branches
    return [[each.name for each in branch.restarts] for branch in branches]


def discrete(name):
    return g.make(g.DISCRETE, (), name)


def with_all_edits():
    z, level, gain = g.variable("z"), discrete("level"), g.parameter("gain")
    return written(
        RESTARTING,
        dropped_restarts=DROPPED,
        variables=(
            NewVariable("z", "a state", state_select=2, start=gain, fixed=False),
            NewVariable("late", "z, delayed"),
            NewVariable("on", "a switch", type="Boolean", start=g.FALSE, fixed=True),
            NewVariable("level", "a level", type="discrete Real", start=g.ONE, fixed=True),
            NewVariable("gain", "a gain", type="parameter Real", binding=b.mul(g.number(3), g.parameter("k"))),
        ),
        added=(
            NewEquation(g.variable("z", 1), level, "its rate"),
            NewEquation(discrete("on"), b.compare(">", g.NOW, g.decimal("0.5"), events=True), "the switch"),
            NewEquation(g.variable("late"), g.make(g.INPUT, (), ("delay(z)", 0)), "the delay"),
        ),
        added_initial=(NewEquation(z, gain, "its start"),),
        when_clauses=(NewWhen((discrete("on"),), "a jump", {"z": b.add(discrete("pre(z)"), gain)}, {"level": gain}),),
        knowns=(
            KnownVariable("pre(z)", operator="pre", arguments=(z,)),
            KnownVariable("delay(z)", operator="delay", arguments=(z, g.decimal("0.75"))),
        ),
        promoted={"v[2]": 2},
        starts={("v[2]", 0): 5.0, ("u", 0): gain},
    )


def test_a_dropped_restart_goes_alone():
    text = written(RESTARTING, dropped_restarts=DROPPED)
    assert restarts(text) == [["x[1]"], [], ["x[3]"], ["v[2]"], [], ["u"]]
    assert "// sigmafix: x[2] is no longer restarted here: a test" in text
    assert "assert(n == 3," in text


def test_a_restart_goes_from_a_loop_whose_equation_is_replaced():
    new = NewEquation(g.variable("x[2]"), g.NOW, "why")
    text = written(RESTARTING, dropped_restarts={"x[2]": "why"}, equations={1: new})
    assert restarts(text)[:3] == [["x[1]"], [], ["x[3]"]]
    assert "x[2] = time;" in text and text.count("assert(n == 3,") == 1


@pytest.mark.parametrize(
    "clause",
    ["algorithm when time > 1 then reinit(x[1], 0); end when;", "when time > 1 then reinit(x[k], 0); end when;"],
)
def test_a_restart_that_cannot_be_taken_out_is_refused(clause):
    text = f"model M Real x[2]; Integer k = if time > 2 then 1 else 2; equation der(x) = x; {clause} end M;"
    with pytest.raises(Undecided) as raised:
        written(text, dropped_restarts={"x[1]": "why"})
    assert raised.value.code == "not-editable"


def test_new_declarations_and_attributes_read_back():
    dae = lower(read_text(with_all_edits())).dae
    unknowns = {each.name: (each.start and show(each.start), each.state_select) for each in dae.unknowns}
    assert [unknowns[name] for name in ("z", "v[1]", "v[2]", "u")] == [("gain", 2), ("k", 0), ("5", 2), ("gain", 0)]
    assert show(dae.parameters["gain"].value) == "3*k"
    assert show(dae.knowns["on"].definition) == "time > 0.5"
    assert [(show(each.left), show(each.right)) for each in dae.initial_equations] == [("z", "gain")]


@pytest.mark.omc
def test_openmodelica_runs_the_edits():
    final = in_omc.simulate(with_all_edits(), stop=1).final
    expected = {"x[1]": 13.5, "x[2]": 1, "x[3]": 33.5, "v[1]": 2, "v[2]": 205, "w": 0, "u": 7, "z": 15.5, "late": 6.25}
    assert {name: final[name] for name in expected} == pytest.approx(expected, abs=1e-5)
