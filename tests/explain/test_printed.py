"""The analysis agrees with what Tan, Nedialkov and Pryce print for their examples."""

from pathlib import Path

import pytest
import sympy

from sigmafix._api.explain import explain

EXAMPLES = Path(__file__).parents[2] / "modelica_examples"

# A row for each equation; parentheses mark d_j - c_i > sigma_ij.
SIGNATURES = {
    "Pendulum": ("2 - 0 | - 2 0 | 0 0 -", [0, 0, 2], [2, 2, 0], 2, 3),
    "Coupled": ("1 - 0 - | - 1 - 0 | - (0) 0 0 | (0) - 0 0", [0] * 4, [1, 1, 0, 0], 2, 1),
    "RobotArm": (
        "2 (0) (1) 0 0 | (1) 2 (1) 0 0 | (1) (0) 2 0 0 | 0 - 0 - - | 0 - 0 - -",
        [0, 0, 0, 2, 2],
        [2, 2, 2, 0, 0],
        2,
        3,
    ),
    # Its index is printed as 1, and is 0 by the formula.
    "TransistorAmplifier": (
        """1 1 - - - - - - | 1 1 (0) - - - - - | - (0) 1 - - - - - | - (0) (0) 1 1 - - - | - - - 1 1 (0) - - |
        - - - - (0) 1 - - | - - - - (0) (0) 1 1 | - - - - - - 1 1""",
        [0] * 8,
        [1] * 8,
        8,
        0,
    ),
}
A, B = "2/(2 - cos(x3)^2)", "cos(x3)/(2 - cos(x3)^2)"
JACOBIANS = {
    "Pendulum": ("[[1, 0, x], [0, 1, y], [2*x, 2*y, 0]]", "-2*(x^2 + y^2)"),
    "Coupled": ("[[-1, 0, 1, 0], [0, -1, 0, 1], [0, 0, 1, 1], [0, 0, 1, 1]]", "0"),
    "RobotArm": (
        f"""[[1, 0, 0, -{A}, {A}], [0, 1, 0, {A}, -1 - {A}], [0, 0, 1, {A} + {B}, -{A} - {B}],
        [-sin(x1) - sin(x1 + x3), 0, -sin(x1 + x3), 0, 0], [cos(x1) + cos(x1 + x3), 0, cos(x1 + x3), 0, 0]]""",
        "0",
    ),
    "TransistorAmplifier": (
        """diag(Matrix([[C1, -C1], [-C1, C1]]), C2, Matrix([[C3, -C3], [-C3, C3]]), C4,
        Matrix([[C5, -C5], [-C5, C5]]))""",
        "0",
    ),
}


def parsed(text):
    return sympy.sympify(str(text))


def jacobian(system):
    return sympy.Matrix([[parsed(f.jacobian.get(x, 0)) for x in system.d] for f in system.equations])


def spelled(derivatives):
    return " ".join(map(str, derivatives))


@pytest.mark.parametrize("name", SIGNATURES)
def test_signature_matrix_and_offsets(name):
    printed, c, d, value, index = SIGNATURES[name]
    system = explain(EXAMPLES / f"{name}.mo").systems[0]

    def cell(f, x):
        return "-" if x not in f.signature else str(f.signature[x]) if x in f.jacobian else f"({f.signature[x]})"

    assert [[cell(f, x) for x in system.d] for f in system.equations] == [row.split() for row in printed.split("|")]
    assert ([f.c for f in system.equations], list(system.d.values())) == (c, d)
    assert (system.value, system.index) == (value, index)
    assert sorted(f.unknown for f in system.equations) == sorted(system.d)
    assert sum(f.signature[f.unknown] for f in system.equations) == value


@pytest.mark.parametrize("name", JACOBIANS)
def test_system_jacobian(name):
    printed, determinant = JACOBIANS[name]
    system = explain(EXAMPLES / f"{name}.mo").systems[0]
    assert (jacobian(system) - sympy.Matrix(parsed(printed))).applyfunc(sympy.cancel).is_zero_matrix
    assert sympy.expand(parsed(system.determinant) - parsed(determinant)) == 0
    assert system.regular is (determinant != "0")


def test_solution_scheme_of_the_pendulum():
    (system,) = explain(EXAMPLES / "Pendulum.mo").systems
    assert [(s.k, spelled(s.equations), spelled(s.unknowns), spelled(s.using), s.linear) for s in system.stages] == [
        (-2, "f3", "x y", "", False),
        (-1, "f3'", "x' y'", "x y", True),
        (0, "f1 f2 f3''", "x'' y'' lam", "x' y'", True),
    ]
    (block,) = system.blocks
    assert system.quasilinear
    assert (spelled(block.guesses), spelled(block.constraints), block.initial_values) == ("x y x' y'", "f3 f3'", ())


def test_linear_combinations_of_the_coupled_system():
    result = explain(EXAMPLES / "Coupled.mo", method="lc")
    assert [(step.value_before, step.value_after) for step in result.conversions] == [(2, 1), (1, 0)]
    assert [spelled(step.equations).count("'") for step in result.conversions] == [0, 1]
    assert not any(step.conditions for step in result.conversions)
    (u,) = result.conversions[0].u
    assert {name: parsed(part) / parsed(u["f4"]) for name, part in u.items()} == {"f3": -1, "f4": 1}
    assert [(system.index, system.regular) for system in result.systems] == [(1, False), (2, False), (2, True)]


def test_each_step_of_a_sweep_has_its_own_values():
    steps = explain(EXAMPLES / "TransistorAmplifier.mo", method="lc").conversions
    assert [step.method for step in steps] == ["lc"] * 3 + ["conserved-states"] * 3
    assert [(spelled(step.equations), step.value_before, step.value_after) for step in steps[:3]] == [
        ("f1 f2", 8, 7),
        ("f4 f5", 7, 6),
        ("f7 f8", 6, 5),
    ]


@pytest.mark.parametrize("method", ["lc", "es"])
def test_u_is_a_null_vector_of_its_block(method):
    result = explain(EXAMPLES / "RobotArm.mo", method=method)
    system, (u,) = result.systems[0], result.conversions[0].u
    (block,) = (each for each in system.blocks if each.singular)
    rows = {f.name: f.jacobian for f in system.equations}
    matrix = sympy.Matrix([[parsed(rows[f].get(x, 0)) for x in block.unknowns] for f in block.equations])
    matrix, names = (matrix.T, block.equations) if method == "lc" else (matrix, block.unknowns)
    assert set(u) == set(names)
    assert (matrix * sympy.Matrix([parsed(u[name]) for name in names])).applyfunc(sympy.cancel).is_zero_matrix
