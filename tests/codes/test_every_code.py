"""The codes are called stable, so each that the manual gives is expected by some test."""

import ast
import re

from models import ROOT


def documented_codes():
    """Those in the first column of the tables of findings, and those that the page on audits adds."""
    findings, audits = ((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("findings.md", "audits.md"))
    cells = re.findall(r"^\| (`.*?) \|", findings, re.M)
    return set(re.findall(r"`([a-z-]+)`", " ".join(cells))) | set(re.findall(r"`(not-[a-z-]+)`", audits))


def words_in_tests():
    """The words of their string literals. A comment or a docstring tests nothing."""
    words = set()
    for path in (ROOT / "tests").rglob("test_*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in docstrings:
                words.update(node.value.split())
    return words


def test_every_documented_code_has_a_test():
    codes = documented_codes()
    assert len(codes) > 40
    assert sorted(codes - words_in_tests()) == []
