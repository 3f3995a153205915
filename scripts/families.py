#!/usr/bin/env python3
"""Print a flat Modelica model of any size whose true degrees of freedom are known.

    families.py FAMILY N > model.mo

The model's description string ends in "structural S, true T": its degrees of freedom as the
structural analysis first counts them, and as they are.
"""

import sys


def two_pin(name, law):
    """A component as a flattener leaves it: pins, aliases and one law."""
    v, i = f"'{name}.v'", f"'{name}.i'"
    unknowns = [v, i] + [f"'{name}.{pin}.{q}'" for pin in "pn" for q in "vi"]
    equations = [
        f"{v} = '{name}.p.v' - '{name}.n.v'",
        f"0 = '{name}.p.i' + '{name}.n.i'",
        f"{i} = '{name}.p.i'",
        law.format(v=v, i=i),
    ]
    return unknowns, equations


def ladder(n):
    """Regular RC ladder, 12 equations a stage."""
    unknowns, equations = [], ["'r0.p.v' = sin(time)"]
    for k in range(n):
        for name, law in ((f"r{k}", "{v} = R*{i}"), (f"c{k}", "{i} = C*der({v})")):
            own, laws = two_pin(name, law)
            unknowns += own
            equations += laws
        onward = f" + 'r{k + 1}.p.i'" if k + 1 < n else ""
        equations += [f"'r{k}.n.v' = 'c{k}.p.v'", f"'c{k}.n.v' = 0", f"'r{k}.n.i' + 'c{k}.p.i'{onward} = 0"]
        equations += [f"'r{k + 1}.p.v' = 'c{k}.p.v'"] if onward else []
    return "R = 1, C = 0.01", unknowns, equations, n, n


def rope(n):
    """Regular index-3 chain of point masses, 5 equations a link."""
    unknowns, equations = [], []
    for k in range(n):
        unknowns += [
            f"x{k}(start = {0.6 * (k + 1):.1f})",
            f"y{k}(start = {0.8 * (k + 1):.1f})",
            f"vx{k}",
            f"vy{k}",
            f"f{k}",
        ]
        dx, dy = (f"({q}{k} - {q}{k - 1})" if k else f"{q}0" for q in "xy")
        px, py = (f" + f{k + 1}*({q}{k + 1} - {q}{k})" if k + 1 < n else "" for q in "xy")
        equations += [f"der(x{k}) = vx{k}", f"der(y{k}) = vy{k}", f"{dx}^2 + {dy}^2 = 1"]
        equations += [f"der(vx{k}) = -f{k}*{dx}{px}", f"der(vy{k}) = g - f{k}*{dy}{py}"]
    return "g = 9.8", unknowns, equations, 2 * n, 2 * n


def cascade(n):
    """Transistor stages joined by floating capacitors: n + 1 small singular blocks."""
    unknowns, equations = ["a0"], ["0 = Cc*(der(a0) - der(b0)) + (a0 - 0.01*sin(200*time))/R"]
    for k in range(n):
        b, e, a, load = f"b{k}", f"e{k}", f"a{k + 1}", f"b{k + 1}"
        diode = f"beta*(exp(({b} - {e})/UF) - 1)"
        unknowns += [f"{b}(start = 3)", f"{e}(start = 3)", f"{a}(start = 6)"]
        equations += [
            f"0 = Cc*(der({b}) - der(a{k})) + (2*{b} - Ub)/R + (1 - alpha)*{diode}",
            f"0 = Ce*der({e}) + {e}/R - {diode}",
            f"0 = Cc*(der({a}) - der({load})) + ({a} - Ub)/R + alpha*{diode}",
        ]
    unknowns.append(f"b{n}")
    equations.append(f"0 = Cc*(der(b{n}) - der(a{n})) + b{n}/R")
    parameters = "Ub = 6, UF = 0.026, alpha = 0.99, beta = 1e-6, R = 9000, Cc = 1e-6, Ce = 2e-6"
    return parameters, unknowns, equations, 3 * n + 2, 2 * n + 1


def web(n):
    """An n by n grid of floating capacitors: one singular block of n*n equations."""
    unknowns, equations = [], []
    for i in range(n):
        for j in range(n):
            near = [(p, q) for p, q in ((i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)) if 0 <= p < n and 0 <= q < n]
            flows = " + ".join(f"C{(i + j + p + q) % 3}*(der(v{i}_{j}) - der(v{p}_{q}))" for p, q in near)
            unknowns.append(f"v{i}_{j}")
            equations.append(f"{flows} + v{i}_{j}/R = {'sin(time)' if i == j == 0 else 0}")
    return "R = 10, C0 = 1e-3, C1 = 2.2e-3, C2 = 4.7e-3", unknowns, equations, n * n, n * n - 1


def windings(n):
    """n windings on one core without leakage: one dense block of rank 1."""
    flux = " + ".join(f"N{k}*der(i{k})" for k in range(n))
    equations = [f"N{k}*({flux})/Rm + R*i{k} = {'sin(time)' if k == 0 else 0}" for k in range(n)]
    parameters = "R = 2, Rm = 1000, " + ", ".join(f"N{k} = {10 + k}" for k in range(n))
    return parameters, [f"i{k}" for k in range(n)], equations, n, 1


def coupled(n):
    """The report's coupled system n times, each driven by the one before: two steps a copy."""
    unknowns, equations = [], []
    for k in range(n):
        a, b, c, d = (f"{q}{k}" for q in "abcd")
        drive = f" + gain*a{k - 1}" if k else ""
        unknowns += [a, b, c, d]
        equations += [
            f"der({a}) = {c} + sin(time){drive}",
            f"der({b}) = {d} + cos(time)",
            f"0 = {b} + {c} + {d} + exp(-time)",
            f"0 = -{a} + {c} + {d} + time^2",
        ]
    return "gain = 0.1", unknowns, equations, 2 * n, 0


def switches(n):
    """Capacitors in a row, with an ideal switch between each two that closes and opens at its own times."""
    unknowns, equations = [], []
    for k in range(n + 1):
        own, laws = two_pin(f"c{k}", "{i} = C*der({v})")
        unknowns += [f"{own[0]}(start = {k % 7}, fixed = true)", *own[1:]]
        into = [f"'c{k}.p.i'", *[f"'s{k - 1}.n.i'"] * (k > 0), *[f"'s{k}.p.i'"] * (k < n)]
        equations += [*laws, f"'c{k}.n.v' = 0", f"{' + '.join(into)} + 'c{k}.v'/R = 0"]
    for k in range(n):
        off, s = f"(time < {0.1 + 0.4 * k / n:.5f} or time > {0.9 - 0.4 * (7 * k % n) / n:.5f})", f"'s{k}.s'"
        own, laws = two_pin(f"s{k}", f"{{v}} = {s}*(if {off} then 1 else Ron)")
        unknowns += [*own, s]
        equations += [*laws, f"'s{k}.i' = {s}*(if {off} then Goff else 1)"]
        equations += [f"'s{k}.p.v' = 'c{k}.p.v'", f"'s{k}.n.v' = 'c{k + 1}.p.v'"]
    return "R = 100, C = 0.01, Ron = 0, Goff = 0", unknowns, equations, n + 1, n + 1


FAMILIES = {f.__name__: f for f in (ladder, rope, cascade, web, windings, coupled, switches)}


def model(family, n):
    parameters, unknowns, equations, structural, true = FAMILIES[family](n)
    lines = [f'model {family}{n} "{len(equations)} equations; structural {structural}, true {true}"']
    lines += [f"  parameter Real {p};" for p in parameters.split(", ")]
    lines += [f"  Real {u};" for u in unknowns]
    lines += ["equation", *(f"  {e};" for e in equations), f"end {family}{n};"]
    return "\n".join(lines)


if __name__ == "__main__":
    if len(sys.argv) != 3 or sys.argv[1] not in FAMILIES:
        sys.exit(__doc__ + "".join(f"\n  {name:9} {f.__doc__}" for name, f in FAMILIES.items()))
    print(model(sys.argv[1], int(sys.argv[2])))
