import pytest
from fmi.systems import LOOP, connection, description, fmu, pair, ssd, ssp, zipped

from sigmafix._fmi import archive
from sigmafix._fmi.coupled import check_ssp
from sigmafix._fmi.detect import is_ssp
from sigmafix._util.errors import SigmafixError

STRUCTURE = "SystemStructure.ssd"
DESCRIPTION = "modelDescription.xml"
ENTITY = '<!DOCTYPE x [<!ENTITY name "Coupled">]>'


def test_an_archive_is_known_by_its_content(tmp_path):
    assert is_ssp(ssp(tmp_path, pair(), fmu()).rename(tmp_path / "system.mo"))
    for content in (b"", b"PK", b"model M end M;", zipped({"notes.txt": ""})):
        (tmp_path / "other.ssp").write_bytes(content)
        assert not is_ssp(tmp_path / "other.ssp")
    assert not is_ssp(tmp_path) and not is_ssp(tmp_path / "missing.ssp")


BAD = {
    "leads out of the archive": {"../outside": ""},
    "'/outside' leads out": {"resources/part.fmu": zipped({DESCRIPTION: description(), "/outside": ""})},
    "not well-formed": {STRUCTURE: ssd(pair())[:-9]},
    f"{STRUCTURE} has a document type": {STRUCTURE: ENTITY + ssd(pair())},
    f"{DESCRIPTION} has a document type": {"resources/part.fmu": zipped({DESCRIPTION: ENTITY + description()})},
    "describes no system": {STRUCTURE: ssd("")},
    "../part.fmu is not in the archive": {STRUCTURE: ssd(pair()).replace("resources/", "../")},
    "no connector b.v": {STRUCTURE: ssd(pair([connection("a.y", "b.v")]))},
    "both give a value": {STRUCTURE: ssd(pair([connection("a.y", "b.y")]))},
    "b.u is fed by both": {STRUCTURE: ssd(pair([*LOOP, connection("a.x", "b.u")]))},
    "not a finite number": {STRUCTURE: ssd(pair([connection("a.y", "b.u", "two")]))},
    "part.fmu: the archive cannot be read": {"resources/part.fmu": fmu()[:200]},
    f"has no {DESCRIPTION}": {"resources/part.fmu": zipped({"other": ""})},
    "FMI version is 1.0": {"resources/part.fmu": fmu(version=1)},
    "description cannot be read": {"resources/part.fmu": fmu(y_needs=[99])},
    "not a C name": {"resources/part.fmu": zipped({DESCRIPTION: description().replace('"part"', '"../part"')})},
}


@pytest.mark.parametrize("complaint", BAD)
def test_bad_archives(tmp_path, complaint):
    with pytest.raises(SigmafixError) as caught:
        check_ssp(ssp(tmp_path, pair(), fmu(), BAD[complaint]), run_fmus=True)
    assert complaint in str(caught.value)
    assert "System.ssp" in str(caught.value)


@pytest.mark.parametrize(
    ("limit", "value"), [("MAX_BYTES", 500_000), ("MAX_FILES", 3), ("MAX_XML_BYTES", 100), ("MAX_TAGS", 10)]
)
def test_the_limits_include_the_fmus_inside(tmp_path, monkeypatch, limit, value):
    path = ssp(tmp_path, pair(), fmu(bytes(1_000_000)))
    assert check_ssp(path).verdict == "undecided"
    monkeypatch.setattr(archive, limit, value)
    with pytest.raises(SigmafixError, match="limit"):
        check_ssp(path)
