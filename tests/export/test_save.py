"""Saving is whole or not at all."""

import os

import pytest

from sigmafix._util.errors import SigmafixError
from sigmafix._util.files import save


@pytest.fixture
def model(tmp_path):
    path = tmp_path / "M.mo"
    path.write_text("input")
    return path


def test_an_earlier_output_is_replaced(tmp_path):
    for text in ("first", "20 °C".encode()):
        save(text, tmp_path / "out.mo")
    assert [(path.name, path.read_text("utf-8")) for path in tmp_path.iterdir()] == [("out.mo", "20 °C")]


@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_an_input_is_never_overwritten(model, link):
    target = model.with_name("link.mo") if link else model
    if link:
        link(model, target)
    with pytest.raises(SigmafixError, match="overwrite an input"):
        save("output", target, [model])
    assert model.read_text() == "input"


@pytest.mark.parametrize(("name", "words"), [("absent/out.mo", "folder does not exist"), (".", "is a folder")])
def test_unwritable(tmp_path, name, words):
    with pytest.raises(SigmafixError, match=words):
        save("output", tmp_path / name)


def test_a_full_disk_leaves_the_earlier_output(model, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(SigmafixError, match="No space left"):
        save("output", model)
    assert [path.read_text() for path in model.parent.iterdir()] == ["input"]
