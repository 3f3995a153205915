"""Small models for tests, and the independent judge's view of a repair."""

import json
import sys
import tempfile
from pathlib import Path

import judge

from sigmafix._pipeline.load import load_bytes

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "modelica_examples"
SHARED = ROOT.parent / "shared"
EXPECTED = json.loads((EXAMPLES / "expected.json").read_text())


def model(declarations, equations=None, **overrides):
    text = declarations if equations is None else f"model M\n{declarations}\nequation\n{equations}\nend M;"
    return load_bytes(text.encode(), "M.mo", overrides=overrides)


def example(name):
    return EXAMPLES / f"{name}.mo"


def judged(text, **expected):
    """The structure and final values of a written model. Raises if it does not simulate to what is expected."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(20_000)
    try:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "m.mo").write_text(text, encoding="utf-8")
            return judge.judge(Path(folder, "m.mo"), expected or None)
    finally:
        sys.setrecursionlimit(limit)


def codes(findings):
    return [finding.code for finding in findings]
