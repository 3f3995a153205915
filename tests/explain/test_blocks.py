"""Blocks, quasilinearity and initial data."""

import random

import numpy as np
import pytest

from sigmafix import SigmafixError
from sigmafix._api.explain import explain
from sigmafix._math.structure.analyse import analyse
from sigmafix._math.structure.btf import solution_order
from sigmafix._math.structure.signature import Signature

# The length of the second pendulum follows the tension of the first.
TWO_PENDULA = """model M
  Real u(start = 3), v(start = 4), mu, x(start = 3), y(start = 4), lam;
equation
  0 = der(der(u)) + u*mu;
  0 = der(der(v)) + v*mu - 9.8;
  0 = u^2 + v^2 - (5 + 0.1*lam)^2;
  0 = der(der(x)) + x*lam;
  0 = der(der(y)) + y*lam - 9.8;
  0 = x^2 + y^2 - 25;
end M;"""


@pytest.fixture
def explained(tmp_path):
    def run(text, **options):
        (tmp_path / "M.mo").write_text(text)
        return explain(tmp_path / "M.mo", **options)

    return run


def spelled(derivatives):
    return " ".join(map(str, derivatives))


def test_the_driving_block_comes_first_and_leads(explained):
    (system,) = explained(TWO_PENDULA).systems
    assert [(b.unknowns, b.coarse, b.lead, b.c, b.d) for b in system.blocks] == [
        (("x", "y", "lam"), 1, 2, (0, 0, 2), (2, 2, 0)),
        (("u", "v", "mu"), 2, 0, (0, 0, 2), (2, 2, 0)),
    ]
    assert [spelled(block.guesses) for block in system.blocks] == ["x y x' y'", "u v u' v'"]
    assert [spelled(stage.using) for stage in system.blocks[1].stages] == ["lam", "u v lam'", "u' v' lam''"]


@pytest.mark.parametrize(
    ("equations", "whole", "blocks", "values", "guesses", "constraints"),
    [
        ("der(x) = y; y = x^2", True, [True, True], "x", "", ""),
        ("der(x) = y^2; y = x", False, [True, True], "x", "", ""),
        ("der(x)^3 + der(x) = y; y = x", False, [True, False], "x", "x'", "f1"),
        ("der(x) = y; x^3 + x = time", True, [False, True], "", "x", "f2"),
        ("x*y = 1 + time; x - y = 0", False, [False], "", "x y", "f1 f2"),
        ("der(x) = 1; 2*y + abs(y) = x", False, [True, False], "x", "y", "f2"),
    ],
)
def test_quasilinearity_decides_the_guesses(explained, equations, whole, blocks, values, guesses, constraints):
    (system,) = explained(f"model M Real x(start = 1), y(start = 1); equation {equations}; end M;").systems
    assert (system.quasilinear, [block.quasilinear for block in system.blocks]) == (whole, blocks)
    kinds = ("initial_values", "guesses", "constraints")
    found = [spelled(each for block in system.blocks for each in getattr(block, kind)) for kind in kinds]
    assert found == [values, guesses, constraints]
    assert len(f"{values} {guesses}".split()) - len(constraints.split()) == system.value


def components(needs):
    """The strong component of each node, by transitive closure."""
    reach = np.linalg.matrix_power(needs | np.eye(len(needs), dtype=bool), len(needs))
    return {frozenset(np.flatnonzero(row).tolist()) for row in reach & reach.T}


@pytest.mark.parametrize("seed", range(40))
def test_block_forms_agree_with_brute_force(seed):
    source = random.Random(seed)
    n = source.randint(1, 9)
    rows = [{j: source.randint(0, 2) for j in (i, *source.choices(range(n), k=i % 3))} for i in range(n)]
    source.shuffle(rows)
    sigma = Signature.from_rows(rows, n)
    structure = analyse(sigma)
    order = solution_order(sigma, structure)
    of_column = {j: k for k, block in enumerate(order) for j in block.columns}
    for k, block in enumerate(order):
        for i in block.rows:
            assert all(order[of_column[j]].coarse <= block.coarse for j in rows[i])
            assert all(of_column[j] <= k for j in rows[i] if rows[i][j] == structure.d[j] - structure.c[i])
        own = [{at: rows[i][j] for at, j in enumerate(block.columns) if j in rows[i]} for i in block.rows]
        lead = min(structure.c[i] for i in block.rows)
        assert analyse(Signature.from_rows(own, len(own))).c == [structure.c[i] - lead for i in block.rows]
    coarse = {frozenset(i for b in order if b.coarse == block.coarse for i in b.rows) for block in order}
    assert coarse == components(np.array([[j in row for j in structure.transversal] for row in rows]))
    assert [block.coarse for block in order] == sorted(block.coarse for block in order)


@pytest.mark.parametrize("block", [2, "mu"])
def test_a_block_is_chosen_by_number_or_unknown(explained, block):
    (system,) = explained(TWO_PENDULA, block=block).systems
    assert [f.name for f in system.equations] == ["f1", "f2", "f3"]
    assert (list(system.d), system.shape, system.value) == (["u", "v", "mu"], (6, 6), 4)


@pytest.mark.parametrize(("block", "message"), [(0, "has 2 blocks"), (3, "has 2 blocks"), ("z", "no such unknown")])
def test_a_block_that_is_not_there(explained, block, message):
    with pytest.raises(SigmafixError, match=message):
        explained(TWO_PENDULA, block=block)


def capacitors(n):
    """n singular blocks of two equations."""
    declarations = "".join(f"Real a{k}, b{k};\n" for k in range(n))
    equations = "".join(f"der(a{k}) - der(b{k}) = -a{k}; der(b{k}) - der(a{k}) = 1 - b{k};\n" for k in range(n))
    return f"model M {declarations} equation {equations} end M;"


def test_a_chosen_block_is_followed_through_its_steps(explained):
    result = explained(capacitors(3), block="b1", method="es")
    (step,) = result.conversions
    assert [f.name for f in step.written] == ["f3", "f4", "g2"]
    assert [f.name for f in result.systems[1].equations] == ["f3", "f4", "g2"]
    assert list(result.systems[1].d) == ["a1", "b1", *step.definitions]


def test_a_large_model_is_told_by_block(explained):
    result = explained(capacitors(160))
    text = str(result)
    assert "160 fine blocks: 160 of size 2" in text
    assert "Singular block 1" in text
    assert "And 148 more steps" in text
    assert len(text.splitlines()) < 300
    assert {(step.value_before, step.value_after, step.together) for step in result.conversions} == {(320, 160, 160)}


def test_no_transversal(explained):
    text = "model M Real x, y, z; equation x = 1; x^2 = time; y + z = 0; end M;"
    result = explained(text)
    system = result.to_dict()["systems"][0]
    assert (system["value"], system["blocks"], system["stages"]) == (None, [], [])
    assert system["overdetermined"] == {"equations": ["f1", "f2"], "unknowns": ["x"]}
    assert system["underdetermined"] == {"equations": ["f3"], "unknowns": ["y", "z"]}
    assert "no transversal" in str(result)
    with pytest.raises(SigmafixError, match="no blocks"):
        explained(text, block=1)


@pytest.mark.parametrize("body", ["", "Real x;", "equation time = 1;"])
def test_a_matrix_without_rows_or_columns(explained, body):
    result = explained(f"model M {body} end M;")
    assert 0 in result.systems[0].shape
    assert all("The model as given" in view for view in (str(result), result.to_latex(), result._repr_html_()))
