"""The same jobs for the real compilers: rumoca always, and OpenModelica where `omc` is on the PATH."""

import math
from pathlib import Path

import pytest

from sigmafix._toolchain.choose import choose
from sigmafix._util.errors import SigmafixError

SUPPLY = Path(__file__).resolve().parents[2] / "modelica_examples" / "hierarchical" / "Supply.mo"
EXPORTED = """
package 'Lib.Tank'
  function 'Lib.twice' input Real u; output Real y; algorithm y := 2*u; end 'Lib.twice';
  model 'Lib.Tank'
    Real 'a.x[1]'(start = 0, fixed = true);
    Real 'v'[2];
  protected
    Real 'hidden, too';
  equation
    der('a.x[1]') = 'Lib.twice'(time);
    'v' = {time, 2*time};
    'hidden, too' = sin(time);
    annotation(experiment(StartTime = 1, StopTime = 2));
  end 'Lib.Tank';
end 'Lib.Tank';
"""


@pytest.fixture(params=["rumoca", pytest.param("openmodelica", marks=pytest.mark.omc)])
def toolchain(request):
    return choose(request.param)


def test_the_example_is_flattened_beside_a_broken_file(toolchain, write):
    write("Old.mo", "model Supply this is broken")
    flat = toolchain.flatten(write("Supply.mo", SUPPLY.read_text()))
    unknowns = [component.name for component in flat.components if component.variability != "parameter"]
    assert flat.name == "Supply"
    assert "transformer.i2" in unknowns
    assert len(unknowns) == sum(len(section.body) for section in flat.sections) == 32
    assert "StopTime = 0.06" in flat.annotation.text()


def test_the_example_does_not_run_as_written(toolchain):
    outcome = toolchain.simulate(path=SUPPLY)
    assert not outcome.ran
    assert outcome.complaints


@pytest.mark.parametrize(("path", "model"), [("Lib", None), ("Lib/Examples/Run.mo", None), (None, "Lib.Examples.Run")])
def test_a_package_gets_the_version_that_it_uses(toolchain, library, tmp_path, path, model):
    flat = toolchain.flatten(path and tmp_path / path, model, [tmp_path / "shelf", *([] if path else [library])])
    assert {c.name: c.binding and float(c.binding.text) for c in flat.components} == {"part.k": 2, "part.x": None}
    assert "StopTime = 0.5" in flat.annotation.text()


def test_examples(toolchain, library, tmp_path):
    library_paths = [tmp_path / "shelf", tmp_path]
    assert toolchain.examples(library, None, library_paths) == ["Lib.Examples.Run"]
    assert toolchain.examples(None, "Lib.Examples", library_paths) == ["Lib.Examples.Run"]
    with pytest.raises(SigmafixError, match=r"Lib\.Nothing"):
        toolchain.examples(library, "Lib.Nothing", library_paths)


def test_errors_name_the_file_and_the_cause(toolchain, write):
    with pytest.raises(SigmafixError, match=r"M\.mo:[23]:"):
        toolchain.flatten(write("M.mo", "model M\n  Real x\nequation x = 1; end M;"))
    with pytest.raises(SigmafixError, match=r"M\.mo.*undeclared"):
        toolchain.flatten(write("M.mo", "model M Real x = undeclared; end M;"))
    with pytest.raises(SigmafixError, match="Other"):
        toolchain.flatten(write("M.mo"), "Other")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
def test_awkward_paths_and_encodings(toolchain, write, encoding):
    path = write("Tür 'a' $b; (c)/M.mo")
    path.write_text('model M\r\n  Real x = time "Größe";\r\nend M;', encoding=encoding)
    assert toolchain.flatten(path).components[0].description == "Größe"


def test_an_exported_model_runs(toolchain):
    outcome = toolchain.simulate(EXPORTED, stop=3, tolerance=1e-8)
    assert (outcome.ran, outcome.complaints) == (True, ())
    assert list(outcome.trajectory.times[[0, -1]]) == pytest.approx([1, 3])
    final = {name: column[-1] for name, column in outcome.trajectory.values.items()}
    expected = {"a.x[1]": 8, "v[1]": 3, "v[2]": 6, "hidden, too": math.sin(3)}
    assert final == pytest.approx(expected | ({"der(a.x[1])": 6} if toolchain.name == "openmodelica" else {}), 1e-5)


def test_a_failed_assert_gives_its_message(toolchain):
    outcome = toolchain.simulate('model M Real x; equation der(x) = 1; assert(x < 0.5, "too full"); end M;')
    assert not outcome.ran
    assert "too full" in outcome.complaints[0]
