"""What a source has beside its equations reaches the written model, its run and its FMU."""

import io
import shutil
import zipfile
from html import escape
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import fmpy
import in_omc
import numpy as np
import pytest
from fmi.systems import description, zipped
from models import codes

import sigmafix
from sigmafix._api.fmu import export_fmu
from sigmafix._cli.main import main
from sigmafix._fmi.names import with_source_names
from sigmafix._toolchain.choose import choose

HERE = Path(__file__).parent
RELAY = """model Relay
  block Toggle
    parameter Integer switched[2] = {1, 2};
    Boolean y[2](each start = true, each fixed = true);
  algorithm
    when time > 0.5 then
      for k in switched loop y[k] := not y[k]; end for;
    end when;
  end Toggle;
  model Breaker
    Boolean closed(start = false), open(start = true);
    Real x(start = 0, fixed = true);
  initial equation
    pre(open) = not closed;
  equation
    open = not closed;
    der(x) = if pre(open) then 0 else 1;
    when closed then reinit(x, 7); end when;
  end Breaker;
  Toggle relay;
  Breaker a, b;
equation
  relay.y = {a.closed, b.closed};
end Relay;
"""


def rig(name, folder=HERE):
    return sigmafix.load(folder / "Rig", model=f"Rig.{name}")


def test_the_units_of_an_old_library_ask_for_its_version():
    assert 'uses(Modelica(version = "3.2.3"))' in sigmafix.repair(HERE / "OldFlat.mo").text


@pytest.mark.standard_library
@pytest.mark.parametrize("name", ["WithC", "WithCDir"])
def test_a_librarys_c_code_is_found(name):
    result = sigmafix.simulate(rig(name))
    assert "uses(Rig)" in result.report.text and result.report.text.count("IncludeDirectory") == 1
    assert result.values["a"][-1] != 0
    assert result.values["z"] == pytest.approx(3 * result.values["a"])


@pytest.mark.standard_library
def test_the_settings_of_the_solver_and_the_compiler_stay():
    text = sigmafix.repair(rig("WithFlags")).text
    for entry in ('__OpenModelica_simulationFlags(s = "ida")', '"--tearingMethod=minimalTearing --', "Radau"):
        assert text.count(entry) == 1
    assert "Documentation" not in text


@pytest.mark.standard_library
def test_a_table_file_is_read_and_is_packed_into_the_fmu(tmp_path):
    shutil.copytree(HERE / "Rig", tmp_path / "Rig")
    assert sigmafix.simulate(rig("WithTable", tmp_path), stop=0.25).values["z"][-1] == pytest.approx(2.5)
    output = str(tmp_path / "rig.fmu")
    assert main(["fmu", str(tmp_path / "Rig"), "--model", "WithTable", "-o", output, "--source-names"]) == 0
    shutil.rmtree(tmp_path / "Rig")
    assert any(name.endswith("drive.txt") for name in zipfile.ZipFile(output).namelist())
    assert fmpy.simulate_fmu(output, stop_time=0.25, output=["t.y[1]"])[-1][1] == pytest.approx(2.5)


def test_source_names_lose_only_needless_quotes():
    given = ["'a.b[1,2]'", "der('a.x')", "'der(a.x)'", "'my <name>'", "R", "'R'"]
    variables = "".join(f'<ScalarVariable\n name="{escape(name)}" unit="\'m\'"/>' for name in given)
    fmu = with_source_names(zipped({"modelDescription.xml": f"<m>{variables}</m>", "resources/a": "'b'"}))
    with zipfile.ZipFile(io.BytesIO(fmu)) as archive:
        names = [each.get("name") for each in ElementTree.fromstring(archive.read("modelDescription.xml"))]
        assert (names, archive.read("resources/a")) == (["a.b[1,2]", "der(a.x)", *given[2:]], b"'b'")


@pytest.mark.omc
def test_an_fmu_gets_the_rate_of_its_input(tmp_path):
    output = str(tmp_path / "m.fmu")
    assert main(["fmu", str(HERE / "CapsIn.mo"), "-o", output]) == 0
    ramp = np.array([(0, 0, 1), (1, 1, 1)], [("time", float), ("u", float), ("der_u", float)])
    result = fmpy.simulate_fmu(output, fmi_type="ModelExchange", stop_time=1, input=ramp, output=["y"])
    assert result[-1][1] == pytest.approx(1, abs=1e-3)


def test_an_fmu_without_states_gets_the_rates_that_its_outputs_need(tmp_path):
    compiler = SimpleNamespace(build_fmu=lambda *_: zipped({"modelDescription.xml": description()}))
    report = export_fmu(sigmafix.load(HERE / "Forced.mo"), tmp_path / "m.fmu", compiler)
    assert [note.unknowns for note in report.notes if note.code == "fmu-input-rate"] == [("der_u", "der_der_u")]


@pytest.mark.omc
def test_the_fixed_start_of_a_discrete_array_survives_its_aliases(tmp_path):
    (tmp_path / "Relay.mo").write_text(RELAY)
    final = in_omc.simulate(sigmafix.repair(tmp_path / "Relay.mo").text).final
    assert [final["a.x"], final["b.x"]] == pytest.approx([0.5, 0.5])


@pytest.mark.omc
def test_a_regular_model_is_simulated_from_its_source(tmp_path, monkeypatch):
    (tmp_path / "Relay.mo").write_text(RELAY)
    monkeypatch.delattr("sigmafix._simulate.runner.Runner.text")
    assert sigmafix.simulate(tmp_path / "Relay.mo").values["a.x"][-1] == pytest.approx(0.5)


@pytest.mark.omc
def test_a_run_that_terminates_itself_has_not_failed():
    text = 'model M Real x = time; equation when x > 0.5 then terminate("done"); end when; end M;'
    outcome = choose("openmodelica").simulate(text)
    assert outcome.ran and outcome.trajectory.times[-1] == pytest.approx(0.5)


@pytest.mark.omc
def test_overloaded_operators_go_to_the_compiler(tmp_path):
    (tmp_path / "M.mo").write_text("""model M
      operator record Pair
        Real a, b;
        encapsulated operator function '+'
          import M.Pair;
          input Pair p, q; output Pair r = Pair(p.a + q.a, p.b + q.b);
          algorithm annotation(Inline = true);
        end '+';
      end Pair;
      Pair p = Pair(time, 1), q = p + p;
      Real x(start = 0, fixed = true);
    equation
      der(x) = q.a;
    end M;""")
    report = sigmafix.repair(tmp_path / "M.mo")
    assert (report.verdict, codes(report.findings)) == ("regular", [])
    assert in_omc.simulate(report.text).final["x"] == pytest.approx(1)


@pytest.mark.omc
def test_a_field_of_a_functions_result_follows_its_arguments(tmp_path):
    (tmp_path / "M.mo").write_text("""model M
      record State Real p, T; end State;
      function stateOf
        input Real p, T, X[:]; output State state;
      algorithm
        state := State(p, T);
      end stateOf;
      model Source
        input Real p, T;
        State state;
      equation
        state = stateOf(p, T, fill(0, 0));
      end Source;
      Real u = if time < 0.5 then 2*time else 1, T = 300;
      Source source(p = u, T = T), twin(p = u, T = T);
      Real x(start = 0, fixed = true);
    equation
      der(x) = source.state.p;
    end M;""")
    assert in_omc.simulate(sigmafix.repair(tmp_path / "M.mo").text, intervals=4).final["x"] == pytest.approx(0.75)


@pytest.mark.omc
def test_a_sampled_vector_is_sampled_by_its_elements(tmp_path):
    (tmp_path / "M.mo").write_text("""model M
      block Sampler
        input Real u[2]; output Real y[2]; Clock clock = Clock(1, 4);
      equation
        y = sample(u, clock);
      end Sampler;
      Sampler sampler(u = {time, 2*time});
      Real held = hold(sampler.y[2]);
      annotation(experiment(StopTime = 0.6));
    end M;""")
    assert in_omc.simulate(sigmafix.repair(tmp_path / "M.mo").text).final["held"] == pytest.approx(1)


@pytest.mark.omc
def test_an_array_that_a_when_clause_gets_from_a_function(tmp_path):
    (tmp_path / "M.mo").write_text("""model M
      function step
        input Integer old[2]; output Real r; output Integer new[2];
      algorithm
        new := {old[2], old[1] + old[2]}; r := new[2];
      end step;
      block Counter
        discrete Real r(start = 0, fixed = true); Integer state[2];
      initial algorithm
        state := {1, 1};
      algorithm
        when sample(0.1, 0.25) then (r, state) := step(pre(state)); end when;
      end Counter;
      Counter counter;
    end M;""")
    assert in_omc.simulate(sigmafix.repair(tmp_path / "M.mo").text).final["counter.r"] == 8


WITH_MODIFIED_RECORDS = """
package P
  constant Real k = 3;
  record S Real a; Real b = 7; Real c[2]; end S;
  function g input S s; output Real y; algorithm y := s.a + s.b + s.c[2]; end g;
  function made input Real p; output S s(a = {gain}*p, c = zeros(2)); algorithm end made;
  function f "Reads its record in a binding"
    input Real p; output Real y;
  protected
    S sat(a = p, c = {{1, 2*p}}); Real h = g(sat);
  algorithm
    y := h + g(made(p));
  end f;
  model Inner Real x; end Inner;
  model M Inner part; equation part.x = f(time); end M;
end P;
"""


@pytest.mark.omc
def test_the_modifiers_of_records_in_functions_are_taken_from_the_source(tmp_path):
    (tmp_path / "P.mo").write_text(WITH_MODIFIED_RECORDS.format(gain=3))
    text = sigmafix.repair(sigmafix.load(tmp_path / "P.mo", model="P.M")).text
    assert in_omc.simulate(text).final["part.x"] == pytest.approx((1 + 7 + 2) + (3 + 7))


@pytest.mark.omc
def test_nothing_is_written_where_such_a_modifier_cannot_be_put_back(tmp_path):
    (tmp_path / "P.mo").write_text(WITH_MODIFIED_RECORDS.format(gain="k"))
    report = sigmafix.repair(sigmafix.load(tmp_path / "P.mo", model="P.M"))
    assert (report.text, report.findings[0].code) == (None, "missing-function")
    assert "its record s before" in report.findings[0].message
