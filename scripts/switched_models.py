#!/usr/bin/env python3
"""Random circuits and drive trains with ideal switches, against the limit of their regular neighbours.

    switched_models.py FIRST_SEED COUNT [--together N]

Each draw is repaired, simulated in OpenModelica, and compared between all its events with a neighbour whose switches
have a tiny resistance, leakage or slip. The neighbour is linear, and SciPy's matrix exponential solves it. It shares no
code with sigmafix. A draw whose switches at some time form a loop, or cut off a node, has to be called ill-posed.
"""

import argparse
import random
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.linalg import expm

import sigmafix

STOP = 2.0
TICK = 0.25  # every event is at a multiple of this, so that many are simultaneous
TIMES = np.arange(0, STOP + TICK / 2, TICK)
TINY = 1e-8
TOLERANCE = 1e-4


@dataclass
class Draw:
    """A model's text, and `x' = A x + b` of its neighbour as `matrix(k)`, in the k-th stretch between events."""

    prefix: str
    declarations: list = field(default_factory=list)
    equations: list = field(default_factory=list)
    states: dict = field(default_factory=dict)  # with their start values
    matrices: list = field(default_factory=list)
    is_well_posed: bool = True

    def state(self, name, start):
        """The start values are not fixed, so that a start in a tied mode has the limit too."""
        self.states[self.prefix + name] = start
        self.declarations.append(f"Real {self.prefix}{name}(start = {start});")
        return self.prefix + name

    def real(self, name):
        self.declarations.append(f"Real {self.prefix}{name};")
        return self.prefix + name

    def schedule(self, rng, name):
        """A Boolean that switches in one of several ways, and its value in each stretch."""
        name, middles = self.prefix + name, TIMES[:-1] + TICK / 2
        first, second = sorted(rng.sample(list(TIMES[1:-1]), 2))
        way, start = rng.randrange(4), rng.random() < 0.4
        literal, other = ("true", "false") if start else ("false", "true")
        values = ((middles > first) & (middles < second)) != start
        self.declarations.append(f"Boolean {name}" + f"(start = {literal}, fixed = true)" * (way > 1) + ";")
        if way == 0:
            self.equations.append(f"{name} = {'not ' * start}(time >= {first} and time < {second});")
        elif way == 1:
            self.equations.append(f"{name} = if time > {first} then {other} else {literal};")
            values = (middles > first) != start
        elif way == 2:
            self.equations.append(
                f"when time > {first} then {name} = {other}; "
                f"elsewhen time > {second} then {name} = {literal}; end when;"
            )
        else:
            self.equations.append(f"when sample({TICK}, {2 * TICK}) then {name} = not pre({name}); end when;")
            values = ((middles + TICK) // (2 * TICK) % 2 == 1) != start
        return name, values.tolist()

    def source(self, rng):
        """A step, and its value in each stretch."""
        time, before, after = rng.choice(list(TIMES[1:-1])), rng.randint(-5, 5), rng.randint(1, 9)
        return f"(if time < {time} then {before} else {after})", [before if t < time else after for t in TIMES[:-1]]

    def expected(self):
        """By state, its values in the middle of each stretch."""
        x, rows = np.array([*self.states.values(), 1.0]), []
        for matrix in self.matrices:
            half = expm(np.vstack([matrix, np.zeros(len(x))]) * TICK / 2)
            rows.append(x := half @ x)
            x = half @ x
        return dict(zip(self.states, np.array(rows).T))


def size(rng):
    return rng.randint(5, 30) / 10


def circuit(rng, prefix):
    """A connected network of resistors, capacitors, inductors, a source and switches. Node 0 is the ground."""
    while True:
        count = rng.randint(3, 5)
        ends = [(k, rng.randrange(k)) for k in range(1, count + 1)]
        ends += [tuple(rng.sample(range(count + 1), 2)) for _ in range(rng.randint(3, 5))]
        kinds = ["V", *"S" * rng.randint(2, 4), *rng.choices("CCCLLR", k=len(ends))][: len(ends)]
        rng.shuffle(kinds)
        incidence = np.array([[(a == n) - (b == n) for a, b in ends] for n in range(1, count + 1)], float)
        if {"C", "L"} & set(kinds) and is_determined(incidence, [k in "CV" for k in kinds], [k == "L" for k in kinds]):
            break
    draw = Draw(prefix)
    potentials = ["0", *(draw.real(f"p{n}") for n in range(1, count + 1))]
    branches = [branch(draw, rng, k, kind, *(potentials[n] for n in ends[k])) for k, kind in enumerate(kinds)]
    for row in incidence:
        terms = [f"{'+' if sign > 0 else '-'} {prefix}i{k}" for k, sign in enumerate(row) if sign]
        draw.equations.append(f"0 = {' '.join(terms)};")
    for n in range(len(TIMES) - 1):
        now = [value[n] if isinstance(value, list) else value for value in branches]
        short = [kind == "V" or (kind == "S" and value) for kind, value in zip(kinds, now)]
        draw.is_well_posed &= is_determined(incidence, short, [k == "S" and not v for k, v in zip(kinds, now)])
        draw.matrices.append(circuit_matrix(incidence, kinds, now))
    return draw


def is_determined(incidence, given_voltage, given_current):
    """Whether the first branches form no loop, and the second no cut."""
    loops, rest = incidence[:, given_voltage], incidence[:, np.logical_not(given_current)]
    return np.linalg.matrix_rank(loops) == loops.shape[1] and np.linalg.matrix_rank(rest) == len(incidence)


def branch(draw, rng, k, kind, plus, minus):
    """The branch's value, or for a source or a switch its values."""
    start, value = rng.randint(-4, 4), size(rng)
    v = draw.state(f"v{k}", start) if kind == "C" else draw.real(f"v{k}")
    i = draw.state(f"i{k}", start) if kind == "L" else draw.real(f"i{k}")
    draw.equations.append(f"{v} = {plus} - {minus};")
    laws = {"R": f"{v} = {value}*{i};", "C": f"{value}*der({v}) = {i};", "L": f"{value}*der({i}) = {v};"}
    if kind == "V":
        text, value = draw.source(rng)
        laws["V"] = f"{v} = {text};"
    elif kind == "S":
        on, value = draw.schedule(rng, f"on{k}")
        laws["S"] = rng.choice([f"0 = if {on} then {v} else {i};", f"if {on} then {v} = 0; else {i} = 0; end if;", ""])
        if not laws["S"]:
            s = draw.real(f"s{k}")
            laws["S"] = f"{v} = {s}*(if {on} then Ron else 1); {i} = {s}*(if {on} then 1 else Goff);"
    draw.equations.append(laws[kind])
    return value


def circuit_matrix(incidence, kinds, values):
    """By the tableau: potentials and branch currents as linear functions of the states and of 1."""
    nodes, count = incidence.shape
    stores = [k for k, kind in enumerate(kinds) if kind in "CL"]
    left, right = np.zeros((nodes + count, nodes + count)), np.zeros((nodes + count, len(stores) + 1))
    left[:nodes, nodes:] = incidence
    for k, (kind, value) in enumerate(zip(kinds, values)):
        of_switch = (1, -TINY) if value else (TINY, -1)
        by_voltage, by_current = {"R": (1, -value), "L": (0, 1), "S": of_switch}.get(kind, (1, 0))
        left[nodes + k, :nodes], left[nodes + k, nodes + k] = by_voltage * incidence[:, k], by_current
        if kind in "CLV":
            right[nodes + k, -1 if kind == "V" else stores.index(k)] = value if kind == "V" else 1
    solved = exactly(left, right)
    rates = [solved[nodes + k] if kinds[k] == "C" else incidence[:, k] @ solved[:nodes] for k in stores]
    return np.array([rate / values[k] for rate, k in zip(rates, stores)])


def exactly(left, right):
    """The solution, refined in extended precision: the slow part is a small difference of terms of size 1/TINY."""
    solved = np.linalg.solve(left, right).astype(np.longdouble)
    for _ in range(3):
        solved += np.linalg.solve(left, (right - left.astype(np.longdouble) @ solved).astype(float))
    return solved.astype(float)


def drive_train(rng, prefix):
    """Inertias with friction and a motor, joined by springs, and by clutches with gear ratios. Brakes hold some."""
    draw, count = Draw(prefix), rng.randint(3, 5)
    speeds = [draw.state(f"w{k}", rng.randint(-9, 9)) for k in range(count)]
    springs = list(pairwise(rng.sample(range(count), 2)))
    twists = [draw.state(f"phi{k}", rng.randint(-2, 2)) for k in range(len(springs))]
    inertias, frictions = (np.array([size(rng) for _ in speeds]) for _ in range(2))
    motor, torques = draw.source(rng)
    loads = [[f"-{friction}*{w}"] for friction, w in zip(frictions, speeds)]
    loads[0].append(motor)
    free = np.zeros((len(draw.states), len(draw.states) + 1))
    free[range(count), range(count)] = -frictions
    for k, (a, b) in enumerate(springs):
        draw.equations.append(f"der({twists[k]}) = {speeds[a]} - {speeds[b]};")
        free[count + k, [a, b]], free[[a, b], count + k] = (1, -1), (-4, 4)
        loads[a].append(f"-4*{twists[k]}")
        loads[b].append(f"4*{twists[k]}")
    clutches = [clutch(draw, rng, k, speeds, loads) for k in range(rng.randint(2, 4))]
    for inertia, w, terms in zip(inertias, speeds, loads):
        draw.equations.append(f"{inertia}*der({w}) = {' + '.join(terms)};".replace("+ -", "- "))
    for n, torque in enumerate(torques):
        slips = np.array([slip for slip, values in clutches if values[n]]).reshape(-1, count)
        draw.is_well_posed &= not len(slips) or np.linalg.matrix_rank(slips) == len(slips)
        matrix = free.copy()
        matrix[:count, :count] -= slips.T @ slips / TINY
        matrix[0, -1] = torque
        matrix[:count] /= inertias[:, None]
        draw.matrices.append(matrix)
    return draw


def clutch(draw, rng, k, speeds, loads):
    """The slip as coefficients of the speeds, and whether the clutch is engaged in each stretch."""
    a, b = rng.sample(range(len(speeds)), 2)
    ratio = rng.choice([0, 1, 1, 2, 0.5, 3])  # 0 makes it a brake
    (engaged, values), tau = draw.schedule(rng, f"on{k}"), draw.real(f"tau{k}")
    other = f"{ratio}*{speeds[b]}" if ratio else "0"
    draw.equations.append(f"if {engaged} then {speeds[a]} = {other}; else {tau} = 0; end if;")
    loads[a].append(f"-{tau}")
    loads[b].extend([f"{ratio}*{tau}"] if ratio else [])
    slip = np.zeros(len(speeds))
    slip[[a, b]] = 1, -ratio
    return slip, values


def drawn(seed):
    return (circuit if seed % 2 else drive_train)(random.Random(seed), f"m{seed}_")


def text_of(draws):
    """One model with all the draws side by side."""
    lines = ["parameter Real Ron = 0, Goff = 0;", *(line for draw in draws for line in draw.declarations)]
    lines += ["equation", *(line for draw in draws for line in draw.equations)]
    return "\n".join(["model Switched", *lines, f"annotation(experiment(StopTime = {STOP}));", "end Switched;", ""])


def repaired(draws):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "Switched.mo").write_text(text_of(draws), encoding="utf-8")
        return sigmafix.repair(Path(folder, "Switched.mo"))


def errors(draws, simulate):
    """By draw, the largest difference between the simulated repair of them all and the neighbour, relative to 1."""
    report = repaired(draws)
    assert report.text, report
    results = simulate(report.text, intervals=2 * (len(TIMES) - 1))
    return [
        max(
            np.max(np.abs(results.at(name, TIMES[:-1] + TICK / 2) - values) / (1 + np.abs(values)))
            for name, values in draw.expected().items()
        )
        for draw in draws
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("first", type=int)
    parser.add_argument("count", type=int)
    parser.add_argument("--together", type=int, default=10, help="draws in one simulation")
    options = parser.parse_args()
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    import in_omc

    tally, runnable, worst = Counter(), [], 0.0
    for draw in map(drawn, range(options.first, options.first + options.count)):
        report = repaired([draw])
        is_right = report.verdict in (("regular", "repairable") if draw.is_well_posed else ("ill-posed",))
        tally[report.verdict if is_right else "wrong verdict"] += 1
        if not is_right:
            print(draw.prefix, "is well-posed" if draw.is_well_posed else "is ill-posed", report, flush=True)
        elif draw.is_well_posed:
            runnable.append(draw)
    batches = [runnable[k : k + options.together] for k in range(0, len(runnable), options.together)]
    for batch in batches:
        try:
            found = errors(batch, in_omc.simulate)
        except AssertionError as failure:
            batches += [batch[::2], batch[1::2]] if len(batch) > 1 else []
            tally["failed runs"] += len(batch) == 1
            print([draw.prefix for draw in batch], str(failure)[:900] if len(batch) == 1 else "fail", flush=True)
            continue
        for draw, error in zip(batch, found):
            tally["agree" if error < TOLERANCE else "differ"] += 1
            worst = max(worst, error)
            if not error < TOLERANCE:
                print(draw.prefix, f"differs by {error:.2g}", flush=True)
    print(dict(tally), f"largest difference {worst:.1e}")
    return bool(tally["wrong verdict"] or tally["failed runs"] or tally["differ"])


if __name__ == "__main__":
    sys.exit(main())
