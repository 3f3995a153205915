"""Files as users have them."""

import pytest

from sigmafix._modelica.syntax import decode
from sigmafix._modelica.syntax.lexer import RUN_LENGTH, TOKEN
from sigmafix._modelica.syntax.read import read_bytes, read_file, read_text
from sigmafix._modelica.syntax.source import Source
from sigmafix._util.errors import SigmafixError

MODEL = 'model M\n  Real x "20 °C";\nequation\n  der(x) = 1;\nend M;\n'
SEVERAL = "within Lib; package P model A end A; model B end B; partial model C end C; end P; function f end f;"


@pytest.mark.parametrize(
    "data",
    [
        MODEL.encode("utf-8-sig"),
        MODEL.encode("utf-16"),
        MODEL.encode("utf-16-le"),
        MODEL.encode("utf-16-be"),
        MODEL.encode("cp1252"),
        MODEL.replace("\n", "\r\n").encode(),
        f"/* Licence */\nwithin Lib.Sub;\nmodel Other end Other;\n{MODEL}".encode(),
        f'true\ntrue\n""\n"{MODEL}"\n""\n'.encode(),
        f'true\n{MODEL}\n""\ntrue\n'.encode(),
        ('"' + MODEL.replace('"', '\\"') + '"').encode(),
    ],
)
def test_the_same_model_however_it_was_saved(data):
    flat = read_bytes(data)
    assert (flat.name, flat.components[0].description, len(flat.sections[0].body)) == ("M", "20 °C", 1)


def test_lines_of_a_pasted_dump_keep_their_numbers():
    flat = read_text(f'true\ntrue\n"{MODEL}"\n')
    assert flat.source.line(flat.components[0].at) == 4


@pytest.mark.parametrize(
    ("data", "code", "words"),
    [
        (b"", "empty", "empty"),
        (b" \n", "empty", "empty"),
        (b"// nothing\n", "no-model", "no model"),
        (b"PK\x03\x04\x00\x00\x08\xff", "binary", "binary"),
        (MODEL[:-12].encode(), "syntax", "cut off"),
        (b"<dae><variables>", "syntax", "cut off"),
        (b"<html></html>", "no-model", "dumpXMLDAE"),
        (b'<!DOCTYPE dae [<!ENTITY a "b">]><dae>&a;</dae>', "syntax", "DOCTYPE"),
    ],
)
def test_bad_content(data, code, words):
    with pytest.raises(SigmafixError) as caught:
        read_bytes(data, "M.mo")
    assert caught.value.code == code
    assert str(caught.value).startswith("M.mo") and words in str(caught.value)


@pytest.mark.parametrize(("name", "words"), [("absent.mo", "no such file"), (".", "folder"), ("large.mo", "larger")])
def test_bad_files(tmp_path, monkeypatch, name, words):
    monkeypatch.setattr(decode, "MAX_BYTES", 10)
    (tmp_path / "large.mo").write_text(MODEL, encoding="utf-8")
    with pytest.raises(SigmafixError, match=words):
        read_file(tmp_path / name)


@pytest.mark.parametrize(("wanted", "name"), [(None, "B"), ("A", "A"), ("P.A", "A"), ("Lib.P.A", "A")])
def test_choosing_a_model(wanted, name):
    flat = read_text(SEVERAL, model=wanted)
    assert (flat.name, flat.package, list(flat.classes)) == (name, "P", ["f"])


def test_a_wrong_choice_lists_the_models():
    with pytest.raises(SigmafixError) as caught:
        read_text(SEVERAL, model="D")
    assert caught.value.help == "It has P.A, P.B, P.C."


@pytest.mark.parametrize(
    "text",
    [
        "model M extends Base; end M;",
        "model M import Modelica.Units.SI; end M;",
        "model M equation connect(a.p, b[1].n); end M;",
        "model A end A; model M A a; end M;",
        "connector Pin flow Real i; end Pin; model M Pin p; end M;",
        "model M Modelica.Blocks.Sources.Step step(redeclare package P = Q); end M;",
        "model M Modelica.Units.SI.ComplexVoltage v; end M;",
        "model M Real x = Modelica.Constants.pi*Modelica.Math.asinh(1); end M;",
        "model M = Other(k = 1);",
    ],
)
def test_a_hierarchical_model_is_not_flat(text):
    with pytest.raises(SigmafixError) as caught:
        read_text(text)
    assert caught.value.code == "not-flat"


def test_only_the_chosen_model_has_to_be_flat():
    assert read_text(f"model Other extends Base; equation connect(a, b); end Other; {MODEL}").name == "M"


@pytest.mark.parametrize("more", [-1, 0, 1])
def test_positions_are_right_across_runs_of_tokens(more):
    pieces = ["'a; b'", '/* " */ x', '"two\nlines"', "1.5e-3", "// it's\n.*", "<="]
    text = " ".join(pieces[k % len(pieces)] for k in range(3 * RUN_LENGTH + more)) + " // the end"
    expected = [found.start(1) for found in TOKEN.finditer(text)] + [len(text)] * 2 * RUN_LENGTH
    source = Source(text, "M.mo")
    assert [source.offset(at) for at in reversed(range(len(expected)))] == expected[::-1]
