#!/usr/bin/env python3
"""The benchmark's baseline: the LC method done directly in SymPy, with a dense symbolic Jacobian and `nullspace`.

    sympy_baseline.py FAMILY N

It prints the degrees of freedom that it finds. It takes the equations from `families.py`, reads and writes no
Modelica, and puts exact numbers for the parameters, all of which is in its favour.
"""

import re
import sys

import families
import numpy as np
import sympy as sp
from scipy.optimize import linear_sum_assignment

time = sp.Symbol("time")


def equations_of(family, size):
    parameters, declared, equations, _, _ = families.FAMILIES[family](size)
    unknowns = [sp.Function(each.partition("(")[0])(time) for each in declared]
    scope = {name: sp.Rational(value) for name, value in re.findall(r"(\w+) = ([^,]+)", parameters)} | {"time": time}
    scope |= {x.name: x for x in unknowns} | {"der": lambda x: x.diff(time)}
    scope |= {name: getattr(sp, name) for name in ("sin", "cos", "exp")}
    return [sp.sympify("({}) - ({})".format(*text.split("=")), scope, rational=True) for text in equations], unknowns


def offsets(rows, unknowns):
    column = {x: j for j, x in enumerate(unknowns)}
    sigma = np.full((len(rows), len(unknowns)), -np.inf)
    for i, f in enumerate(rows):
        for x in f.atoms(sp.Function) & column.keys():
            sigma[i, column[x]] = 0
        for rate in f.atoms(sp.Derivative):
            sigma[i, column[rate.expr]] = max(sigma[i, column[rate.expr]], rate.derivative_count)
    i, j = linear_sum_assignment(-sigma)
    c = np.zeros(len(rows))
    while True:
        d = (sigma + c[:, None]).max(axis=0)
        if (c == (c := d[j] - sigma[i, j])).all():
            return sigma, c.astype(int), d.astype(int)


def convert(rows, unknowns):
    while True:
        sigma, c, d = offsets(rows, unknowns)
        jacobian = sp.zeros(len(rows))
        for i, j in zip(*np.nonzero(sigma == d - c[:, None])):
            jacobian[i, j] = rows[i].diff(unknowns[j].diff(time, d[j] - c[i]))
        vectors = jacobian.T.nullspace()
        if not vectors:
            return int(d.sum() - c.sum())
        u = {i: sp.cancel(part) for i, part in enumerate(vectors[0]) if sp.cancel(part) != 0}
        l = min(u, key=lambda i: (c[i], not u[i].is_number))
        rows[l] = sp.expand(sum(u[i] * rows[i].diff(time, c[i] - c[l]) for i in u))


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    print(convert(*equations_of(sys.argv[1], int(sys.argv[2]))))
