"""Base Modelica as MCP-0031 specifies it, which is more than OpenModelica writes."""

import pytest
from lower.support import value

import sigmafix
from sigmafix._dae.edits import Edits
from sigmafix._modelica.lower.lower import lower
from sigmafix._modelica.syntax.read import read_text
from sigmafix._modelica.write.legality import problems
from sigmafix._modelica.write.write import write
from sigmafix._toolchain.choose import choose

CLASSES = """record 'R' Real 'a'; Real 'b'; end 'R'; type 'T' = Real(start = 300);
@7 pure constant function 'same' input Real[:] 'u'; output Real[:] 'y'; algorithm @8 'y' := 'u'; end 'same';"""
CLOCKED = """Real 'x', 'a', 'b', 'c'; Real 'y' = hold('b');
    equation der('x') = 1;
    partition "fast" annotation(a = 1);
      Clock 'tick' = Clock(0.25); Clock _slow = subSample('tick', 2);
      subpartition (clock = 'tick') equation 'a' = sample('x');
      subpartition (clock = _slow) "slow" equation 'b' = 2*noClock('a');
    partition
      Clock 'other' = Clock(0.1);
      subpartition (clock = 'other', solverMethod = "ExplicitEuler") equation der('c') = 1;
    annotation(experiment(StopTime = 0.8));"""


def text_of(body):
    return f"//! base 0.1.0\npackage 'M' {CLASSES}\nmodel 'M' {body}\nend 'M'; end 'M';"


def both(body):
    """The DAE as read, and as written and read again."""
    lowered = lower(read_text(text_of(body)))
    text = write(lowered, Edits())
    assert problems(text) == []
    return lowered.dae, lower(read_text(text)).dae


@pytest.mark.parametrize(
    ("body", "starts"),
    [
        ("Real 'x'; parameter equation guess('x') = prioritize(0.5, 2) \"why\";", [0.5]),
        ("Real 'x', 'y'(start = 2); initial equation guess('x') = 3*guess('y'); prioritize('x', 1);", [6, 2]),
        ("Real[2] 'x'; parameter equation guess('x') = {1, 2};", [1, 2]),
        ("Real[2] 'x'; parameter equation each guess('x') = 1 + 3;", [4, 4]),
        ("Real[2, 2] 'x'; initial equation guess('x'[2, 1]) = 5; guess('x'[1, 2]) = 7;", [0, 7, 5, 0]),
        ("'R' 'r'; parameter equation guess('r') = 'R'(1, 2);", [1, 2]),
        ("'R' 'r'; initial equation guess('r'.'b') = 3; guess('r'.'a') = 4;", [4, 3]),
        ("'T' 'x'; Real 'y'; parameter equation guess('y') = guess('x') + 1;", [300, 301]),
    ],
)
def test_a_guess_is_a_start_value(body, starts):
    for dae in both(body):
        assert [value(dae, x.start) for x in dae.unknowns] == starts
        assert not dae.initial_equations


def test_a_guess_in_an_equation_is_its_value():
    body = "Real[2] 'x'(start = {1, 2}); Real 'y'; initial equation 'x'[2] = guess('x')[2]; 'y' = guess('y');"
    for dae in both(body):
        assert [value(dae, each.right) for each in dae.initial_equations] == [2, 0]


def test_an_implicit_guess_is_solved_for():
    for dae in both("Real 'x'; initial equation guess('x') - 1.5 = 0;"):
        assert dae.parameters["guess(x)"].free and dae.unknowns[0].start.name == "guess(x)"


def test_a_parameter_without_a_binding_is_solved_from_the_initial_equations():
    body = "parameter Real 'k'(start = 0.5), 'p'(start = 2); Real 'x'; initial equation 'k' = 1; der('x') = 0; 'x' = 5;"
    for dae in both(f"{body} equation der('x') = 'k' - 'p'*'x';"):
        assert (value(dae, dae.parameters["k"].value), dae.parameters["p"].free) == (1, True)


def test_decorations_and_assertions_of_size_mean_nothing_and_lines_stay():
    body = """@1 Real[2] 'h'(@2 start = {1, 2} @3);
    equation @4 der('h') @5 = -constsize('same'('h'),
      {2});
    assert(realParameterEqual(1.0, max(1, 0)), "@6 constsize(a, b)");"""
    dae, again = both(body)
    assert [each.origin.line for each in dae.equations] == [5, 5]
    assert [value(again, each.right, **{"h[1]": 3, "h[2]": 4}) for each in again.equations] == [-3, -4]
    assert '"@6 constsize(a, b)"' in write(lower(read_text(text_of(body))), Edits())


def test_partitions_are_no_part_of_the_continuous_system():
    for dae in both(CLOCKED):
        assert ([x.name for x in dae.unknowns], len(dae.equations), dae.stop_time) == (["x", "y"], 2, 0.8)


@pytest.mark.omc
def test_openmodelica_runs_written_partitions():
    outcome = choose("openmodelica").simulate(write(lower(read_text(text_of(CLOCKED))), Edits()))
    assert outcome.trajectory.values["y"][-1] == pytest.approx(1.0)


def test_the_default_of_an_input_is_its_binding_again():
    for dae in both("input Real 'w', 'u'; Real 'x'; equation 'w' = 2; 'u' = 'x';"):
        assert ([x.name for x in dae.unknowns], len(dae.equations)) == (["w", "x"], 2)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("parameter equation guess('z') = 1;", "not a declared variable"),
        ("Real 'x'; parameter equation guess('x') = guess('x');", "defined by itself"),
        ("Real 'x'; equation 'x' = constsize(", "expected"),
    ],
)
def test_errors(body, message):
    with pytest.raises(sigmafix.SigmafixError, match=message):
        lower(read_text(text_of(body)))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("Real 'x[2]', 'x[3]'; initial equation guess('x') = {1, 2};", "not a declared variable"),
        ("Real[2] 'x'; initial equation guess('x'[3]) = 1;", "outside the size"),
    ],
)
def test_a_guess_of_elements_that_do_not_exist_is_refused(body, message):
    with pytest.raises(sigmafix.SigmafixError, match=message):
        lower(read_text(text_of(body)))
