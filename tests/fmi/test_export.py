import json
from pathlib import Path

import fmpy
import pytest
from fmi.systems import description, zipped

from sigmafix._api.fmu import export_fmu
from sigmafix._cli.main import main
from sigmafix._pipeline.load import load
from sigmafix._util.errors import SigmafixError

EXAMPLES = Path(__file__).parents[2] / "modelica_examples"
TRANSFORMER = str(EXAMPLES / "FullCouplingTransformer.mo")


class Builder:
    def __init__(self, built):
        self.built, self.texts = built, []

    def build_fmu(self, text, libraries):
        self.texts.append(text)
        return self.built


@pytest.mark.omc
def test_the_fmu_of_a_singular_model_simulates(tmp_path, capsys):
    output = str(tmp_path / "Transformer.fmu")
    assert main(["fmu", TRANSFORMER, "-o", output, "--json"]) == 0
    assert "fmu-not-valid" not in [note["code"] for note in json.loads(capsys.readouterr().out)["notes"]]
    result = fmpy.simulate_fmu(output, fmi_type="ModelExchange", output=["i1", "i2"])
    assert tuple(result[-1]) == pytest.approx((0.067, 0.900570145, -1.51608085), rel=1e-4)


def test_without_openmodelica_it_says_what_to_install(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("OPENMODELICAHOME", raising=False)
    assert main(["fmu", TRANSFORMER, "-o", str(tmp_path / "Transformer.fmu")]) == 2
    assert "Install OpenModelica" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_the_repair_is_built_and_faults_of_the_fmu_are_told(tmp_path):
    builder = Builder(zipped({"modelDescription.xml": description().replace('name="w"', 'name="u"')}))
    report = export_fmu(load(TRANSFORMER), tmp_path / "m.fmu", builder)
    assert report.steps and builder.texts == [report.text]
    assert report.notes[0].code == "fmu-not-valid"
    assert (tmp_path / "m.fmu").read_bytes() == builder.built


def test_nothing_is_written_of_an_unreadable_fmu_or_an_ill_posed_model(tmp_path):
    with pytest.raises(SigmafixError, match="FMPy cannot read"):
        export_fmu(load(TRANSFORMER), tmp_path / "m.fmu", Builder(b"rubbish"))
    assert export_fmu(load(EXAMPLES / "IllPosedPendulum.mo"), tmp_path / "m.fmu", Builder(b"")).output is None
    assert not list(tmp_path.iterdir())
