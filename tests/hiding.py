"""Regular DAEs with a known solution, hidden behind random invertible changes of their equations and variables."""

import random
from dataclasses import dataclass

import sympy as sp
from sympy.printing.str import StrPrinter

t = sp.Symbol("time")
STOP = sp.Rational(1, 4)
_TENTH = sp.Rational(1, 10)


def _unknowns(stem, n):
    return [sp.Function(f"{stem}{k + 1}")(t) for k in range(n)]


x1, x2, x3, x4 = _unknowns("x", 4)
# Residuals, and the derivatives that are free at the start.
ORIGINALS = {
    "ode": ([x1.diff(t) + x2, x2.diff(t) - x1 + x2 * x3, x3.diff(t) + x3], [x1, x2, x3]),
    "index 1": ([x1.diff(t) + x1 - x2, x2**3 + x2 - x1, x3 - x1 * x2], [x1]),
    "index 2": ([x1.diff(t) - x3, x2.diff(t) + x2 - 2 * x3, x1 + x2], [x1]),
    "pendulum": ([x1.diff(t, 2) + x1 * x3, x2.diff(t, 2) + x2 * x3, x1**2 + x2**2], [x1, x1.diff(t)]),
    "chain": ([x1 + x1**3, x1.diff(t) - x2, x2.diff(t) - x3, x4.diff(t) + x4 - x3], [x4]),
}


@dataclass
class Hidden:
    text: str
    dof: int
    final: dict


class _Printer(StrPrinter):
    def _print_Derivative(self, e):
        return "der(" * e.derivative_count + self._print(e.expr) + ")" * e.derivative_count

    def _print_Function(self, e):
        return e.func.__name__ if isinstance(e, sp.core.function.AppliedUndef) else super()._print_Function(e)

    def _print_Pow(self, e):
        return f"({self._print(e.base)})^({self._print(e.exp)})"


def hidden(seed, changes=3, row_scales=None, column_scales=None, shuffle=False):
    """The scales are drawn from the given powers of ten, and change nothing else for the same seed."""
    rng, other = random.Random(seed), random.Random(seed + 1)
    residuals, free = ORIGINALS[rng.choice(sorted(ORIGINALS))]
    n = len(residuals)
    z, x = _unknowns("z", n), _unknowns("x", n)
    solution = {
        zj: 1 + _TENTH * rng.randint(1, 6) + _TENTH * rng.randint(1, 4) * sp.sin((k + 1) * t) for k, zj in enumerate(z)
    }

    def factor():
        state = rng.choice(z)
        return rng.choice([rng.choice([1, -1, 2]), rng.choice([1, -2]), 2 + sp.cos(t), 1 + t, state, sp.sin(state)])

    image = list(z)
    for _ in range(rng.randint(0, 2)):
        i, j = rng.sample(range(n), 2)
        image[i] += rng.choice([image[j], 2 * image[j], t * image[j], sp.sin(image[j]) / 2, image[j] ** 2 / 4])
    meaning = dict(zip(x, image))
    rows = [f.subs(meaning).doit() for f in residuals]
    rows = [f - f.subs(solution).doit() for f in rows]
    for _ in range(changes):
        i, j = rng.sample(range(n), 2)
        if rng.random() < 0.25:
            rows[i] *= rng.choice([2 + sp.sin(t), 1 + rng.choice(z) ** 2, sp.exp(rng.choice(z) / 4)])
        else:
            order = max(d.derivative_count for d in rows[j].atoms(sp.Derivative) | {z[0].diff(t)})
            rows[i] += factor() * rows[j].diff(t, rng.randint(0, 1 if order < 3 else 0))
    conditions = [value.subs(meaning).doit() for value in free]
    conditions = [(c, float(c.subs(solution).doit().subs(t, 0))) for c in conditions]

    units = {zj: sp.Integer(10) ** other.choice(column_scales or [0]) for zj in z}
    scaled = {zj: zj / unit for zj, unit in units.items()}
    rows = [sp.expand(f.subs(scaled).doit() * sp.Integer(10) ** other.choice(row_scales or [0])) for f in rows]
    if shuffle:
        other.shuffle(rows)
        other.shuffle(z)
    show = _Printer().doprint
    lines = [
        "model Hidden",
        *(f"  Real {show(zj)}(start = {float(solution[zj].subs(t, 0) * units[zj])!r});" for zj in z),
        "initial equation",
        *(f"  {show(c.subs(scaled).doit())} = {value!r};" for c, value in conditions),
        "equation",
        *(f"  {show(f)} = 0;" for f in rows),
        f"  annotation(experiment(StopTime = {float(STOP)}));",
        "end Hidden;",
    ]
    final = {show(zj): float(solution[zj].subs(t, STOP) * units[zj]) for zj in z}
    return Hidden("\n".join(lines), len(free), final)
