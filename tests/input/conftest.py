import io
import sys
from pathlib import Path

import pytest
from input.support import Outcome, Run

from sigmafix._cli.main import main


@pytest.fixture
def run(tmp_path: Path, monkeypatch: pytest.MonkeyPatch, capsys: pytest.CaptureFixture[str]) -> Run:
    """Runs a command on this content in an empty folder, from a file or with the path `-` from standard input."""
    monkeypatch.chdir(tmp_path)

    def command(name: str, content: str | bytes, *options: str, path: str = "M.mo") -> Outcome:
        data = content.encode() if isinstance(content, str) else content
        if path == "-":
            monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        else:
            Path(path).write_bytes(data)
        return Outcome(main([name, path, *options]), *capsys.readouterr())

    return command
