"""What dumps write and compilers refuse."""

import subprocess
from pathlib import Path

import pytest

from sigmafix._dae.edits import Edits
from sigmafix._modelica.lower.lower import lower
from sigmafix._modelica.syntax.read import read_file, read_text
from sigmafix._modelica.write.legality import problems
from sigmafix._modelica.write.write import write
from sigmafix._toolchain.choose import choose

DUMPS = Path(__file__).parents[2] / ".." / "shared" / "openmodelica" / "dumps"
CLASSES = """
  type 'L.E' = enumeration('off', 'on');
  function 'L.f'
    input Real 'u'; output Real 'y'; Real 'z';
  algorithm
    'z' := 'Modelica.Math.exp'('u'); 'y' := 'z';
    annotation(derivative(order = 1) = 'L.absent', Inline = false);
  end 'L.f';
  function 'L.sqrt' input Real 'u'; output Real 'y'; algorithm 'y' := sqrt('u'); end 'L.sqrt';
  function 'L.two' input Real 'u'; output Real 'y'; output Real[2] 'v'; algorithm 'y' := 'u'; 'v' := {1, 'u'};
  end 'L.two';
"""
RECORD = """
  record 'L.C' Real 're'; Real 'im'; end 'L.C';
  function 'L.turn' input 'L.C' 'c'; output 'L.C' 'd'; algorithm 'd' := 'L.C'(-'c'.'im', 'c'.'re'); end 'L.turn';
"""
A = "Real 'a[1]'; Real 'a[2]';"
GIVEN = "Real 'a[1]' = 1; Real 'a[2]' = time;"
C = "Real 'c.re' = 1; Real 'c.im' = time;"
CASES = [
    ("Real 'x' = 'L.f'(time);", ["protected\n    Real 'z';", "'z' := exp('u');", "annotation(Inline = false);"]),
    (f"{GIVEN} Real 'x' = sum('a');", ["sum({'a[1]', 'a[2]'})"]),
    (f"{GIVEN} Real 'x' = sum('a[\\'i\\']' for 'i' in 1:size('a', 1));", ["({'a[1]', 'a[2]'})['i'] for 'i' in 1:2"]),
    (f"{A} equation der('a') = {{1, 2}};", ["der('a[2]') = 2;"]),
    (f"{C} Real 'x' = ('L.turn'('c')).re;", ["L_C_re(L_turn(L_C('c.re', 'c.im')))"]),
    (f"{A} Real 'x'; equation ('x', 'a') = 'L.two'(time);", ["'x' = L_two(time);", "'a[2]'} = L_two_v(time);"]),
    (f"{A} Real 'x'; equation when time > 1 then ('x', 'a') = 'L.two'(1); end when;", ["'a[2]' = (L_two_v(1))[2];"]),
    (
        f"{A} Real 'x'; algorithm when time > 1 then ('x', 'a') := 'L.two'(1); end when;",
        ["('x', 'a.whole') := L_two(1);", "'a[2]' := 'a.whole'[2];"],
    ),
    (f"{A} algorithm for 'i' in 1:2 loop 'a[\\'i\\']' := time; end for;", ["elseif 'i' == 2 then", "'a[2]' := time;"]),
    ("parameter 'L.E' 'e' = 'L.E'.'on'; Real 'x' = ({1.0, 2.0})['e'];", ["[Integer('e')]"]),
    ("Real 'x' = 'Modelica.Math.asinh'(time);", ["= Modelica.Math.asinh(time);", "uses(Modelica("]),
    ("Real 'x' = 'L.sqrt'(time);", ["'y' := sqrt('u');"]),
    ("Real[2] 'x'(unit = \"m\") = {1, 2};", ['each unit = "m"']),
    (
        "parameter Real[2] 'p' = {1, 2}; Real[2] 'x'(start = 'p'); equation 'x' = {time, 'p'[1]};",
        ["Real 'p[2]' = 2;", "Real 'x[2]'(start = 'p[2]');", "'x[2]' = 'p[1]';"],
    ),
    (
        f"{GIVEN} Real 'x' = (if size('a', 1) == 3 then 'a' else cat(1, 'a', {{7}}))[3];",
        ["= (cat(1, {'a[1]', 'a[2]'}, {7}))[3];"],
    ),
    ("Real 'x' = time * -0.0;", ["time*(-0.0)"]),
    ("Real 'x' = min(time, 1.797693134862316e+308);", ["1.7976931348623157e+308"]),
    ("Real[2] 'x'(start = fill(3.0, 2)[<a.x, 1>]) = {1, time};", ["(start = fill(3.0, 2))"]),
    (
        "type 'StateSelect' = enumeration(never, avoid, default, prefer, always);"
        "parameter 'StateSelect' 's' = 'StateSelect'.prefer; Real 'x'(stateSelect = 's') = time;",
        ["parameter StateSelect 's' = StateSelect.prefer;"],
    ),
    (
        "function 'g' input Real[:, 2] 'm'; output Real 'y'; algorithm 'y' := size('m', 2); end 'g';"
        "Real 'x' = 'g'({})*time;",
        ["(fill(0, 0, 2))"],
    ),
]


def dump(body):
    return f"//! base 0.1.0\npackage 'M' {CLASSES}{RECORD * (C in body)} model 'M' {body} end 'M'; end 'M';"


def size(lowered):
    """Without the variables that stand for derivatives, and their equations."""
    names = [unknown.name for unknown in lowered.dae.unknowns if not unknown.name.startswith("der(")]
    return names, len(lowered.dae.equations) - len(lowered.dae.unknowns)


def exported(flat):
    lowered = lower(flat)
    text = write(lowered, Edits())
    assert problems(text) == []
    assert size(lower(read_text(text))) == size(lowered)
    return text


@pytest.mark.parametrize(("body", "expected"), CASES)
def test_legalizing(body, expected):
    text = exported(read_text(dump(body)))
    assert [part for part in expected if part not in text] == []


@pytest.mark.omc
def test_openmodelica_accepts_what_is_legalized(tmp_path):
    bodies = [body for body, _ in CASES if "Modelica." not in body]
    for k, body in enumerate(bodies):
        (tmp_path / f"{k}.mo").write_text(exported(read_text(dump(body))), encoding="utf-8")
    calls = [f'loadFile("{k}.mo"); checkModel(M); getErrorString();' for k in range(len(bodies))]
    (tmp_path / "check.mos").write_text("\n".join(calls), encoding="utf-8")
    answer = subprocess.run(["omc", "check.mos"], cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert answer.count("completed successfully") == len(bodies), answer


WITH_RECORD = f"{C} Real 'x' = ('L.turn'('c')).re;"


def test_the_fields_of_a_record_lose_their_quotes():
    text = exported(read_text(dump(WITH_RECORD)))
    assert "Real re;" in text and "d := L_C(-c.im, c.re);" in text


@pytest.mark.omc
def test_openmodelica_compiles_a_function_of_a_record():
    outcome = choose("openmodelica").simulate(exported(read_text(dump(WITH_RECORD))))
    assert outcome.ran, outcome.complaints
    assert outcome.trajectory.values["x"][-1] == pytest.approx(-1)


def test_a_constructor_with_arrays_turns_off_the_pass_that_misreads_it():
    frame = "record 'R' Real[2] 'w'; end 'R'; function 'g' input 'R' 'r'; output Real 'y' = 'r'.'w'[1]; end 'g';"
    body = f"{frame} Real 'r.w[1]' = 1; Real 'r.w[2]' = 2; Real 'x' = 'g'('r'); annotation(experiment(StopTime = 2));"
    option = '__OpenModelica_commandLineOptions = "--preOptModules-=evalFunc"'
    assert f"annotation(experiment(StopTime = 2), {option});" in exported(read_text(dump(body)))
    assert option not in exported(read_text(dump(WITH_RECORD)))


def test_an_array_of_strings_in_a_record_leaves_that_pass_on():
    data = (
        "record 'R' Real 'a'; String[1] 's'; end 'R'; function 'g' input 'R' 'r'; output Real 'y' = 'r'.'a'; end 'g';"
    )
    body = f"""{data} parameter Real 'r.a' = 1; parameter String 'r.s[1]' = "source"; Real 'x' = 'g'('r');"""
    text = exported(read_text(dump(body)))
    assert "{'r.s[1]'}" in text and "evalFunc" not in text


def test_a_function_as_an_input_loses_its_quotes():
    body = """function 'F' input Real 'u'; output Real 'y'; end 'F';
    function 'g' input 'F' 'f'; input Real 'u'; output Real 'y'; algorithm 'y' := 'f'('u'); end 'g';
    Real 'x' = 'g'('L.sqrt', time);"""
    assert "y := f(u);" in exported(read_text(dump(body)))


def test_a_function_that_is_nowhere_is_named():
    text = write(lower(read_text(dump("Real 'x' = 'Plant.pipe.loss'(time);"))), Edits())
    assert text.startswith("// Missing: the input uses Plant.pipe.loss and does not define it.")
    assert problems(text) == ["line 3: Plant.pipe.loss is not defined"]


def test_a_protected_function_of_the_library_is_missing():
    name = "Modelica.Media.Examples.Air.Medium.T_h.f_nonlinear"
    text = write(lower(read_text(dump(f"Real 'x' = 'Modelica.solve'(function '{name}'(h = time));"))), Edits())
    assert text.startswith(f"// Missing: the input uses {name}")


def test_what_goes_to_the_library_is_spelled_as_there():
    text = exported(read_text(dump(f"{C} Real 'x' = 'Modelica.f'('c', 'L.E'.'on');")))
    assert "Real re;" in text and "Modelica.f(L_C('c.re', 'c.im'), L_E.on)" in text


def test_a_function_whose_protected_part_is_absent_calls_the_library():
    inner = "function 'Modelica.g' input Real 'u'; output Real 'y'; algorithm 'y' := 'Modelica.g.own'('u');"
    text = exported(read_text(dump(f"{inner} end 'Modelica.g'; Real 'x' = 'Modelica.g'(time);")))
    assert "y := Modelica.g(u);" in text


def test_functions_of_a_package_beside_the_model():
    function = "function {0} input Real u; output Real y; algorithm y := {1}; end {0};".format
    package = f"package P {function('f', 'u')} {function('g', 'P.f(u)')} end P;"
    text = exported(read_text(f"{package} model M Real x = P.g(time); end M;"))
    assert "y := P_f(u);" in text and "x = P_g(time);" in text


@pytest.mark.skipif(not DUMPS.is_dir(), reason="the dumps in ../shared are absent")
@pytest.mark.parametrize("suffix", ["mof", "bmo", "xml"])
def test_every_dump_is_exported(suffix):
    assert len([exported(read_file(path)) for path in DUMPS.glob(f"*.{suffix}")]) > 30


def test_elements_that_are_declared_by_literals():
    flat = read_text("""class M
      parameter Real p.w[E.a] = 1.0; parameter Real p.w[E.b] = 2.0; Real p.f[false] = 5.0; Real p.f[true] = 6.0;
      enumeration(a, b) p.e(start = E.a); Real p.x;
    equation
      p.e = if time > 0.5 then E.a else E.b; der(p.x) = p.f[time > 2.0] - p.w[p.e]*p.x;
    end M;""")
    text = exported(flat)
    assert "({'p.f[false]', 'p.f[true]'})[if time > 2.0 then 2 else 1]" in text
    assert "({'p.w[E.a]', 'p.w[E.b]'})[Integer('p.e')]" in text


def test_a_function_as_an_input_loses_its_boxes():
    flat = read_text("""function L.twice input f<function>(#Real u) => #Real f "of u"; input Real x; output Real y;
    algorithm y := 2*unbox(f(#(x))); end L.twice;
    function L.square input Real u; output Real y; algorithm y := u^2; end L.square;
    class M Real a.x = L.twice(L.square, time); end M;""")
    text = exported(flat)
    assert "Interfaces.partialScalarFunction f" in text and "y := 2*f(x);" in text
    assert not lower(flat).dae.diagnostics
