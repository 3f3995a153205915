#!/usr/bin/env python3
"""Random circuits and drive trains in which elements vanish, and the limit of their regular neighbours.

    degenerate_models.py [DRAWS [SEED]]

Each draw has steps, kinks, restarts, switched or nonlinear storage, and start values that contradict its hidden
constraints. SciPy integrates it with `eps` small, with no code of sigmafix. Its repair, at eps = 0, runs in
OpenModelica. Several draws share one model, since building costs more than running.
"""

import math
import random
import re
import sys
from dataclasses import dataclass, field
from itertools import count, pairwise

import numpy as np
from scipy.integrate import solve_ivp

TIMES = (0.52, 1.0)
# The neighbours' error is of the order of eps, times the size of a jump.
SMALL, SMALLER = 1e-5, 1e-6
TOLERANCE = 2e-3
MOST_EVALUATIONS = 40_000
WAYS = ({}, {"method": "lc"}, {"method": "es"}, {"reduce_index": True}, {"initial": "limit"})
_PER_MODEL = 12


class TooStiff(Exception):
    """SciPy does not get through a neighbour."""


@dataclass
class Draw:
    """Equations as lists of (coefficient, unknown), in text that is both Modelica and Python but for `if`."""

    chance: random.Random
    equations: list = field(default_factory=list)
    starts: dict = field(default_factory=dict)
    restarts: list = field(default_factory=list)
    instants: list = field(default_factory=list)

    def value(self):
        return round(self.chance.uniform(0.5, 3), 2)

    def maybe_zero(self, share):
        return f"{self.value()}*eps" if self.chance.random() < share else str(self.value())

    def instant(self):
        free = [t / 100 for t in range(11, 90, 4) if t / 100 not in self.instants and abs(t - 52) > 2]
        self.instants.append(self.chance.choice(free or self.instants))
        return self.instants[-1]

    def signal(self):
        a, kind = self.value(), self.chance.randrange(5)
        if kind == 0:
            return f"{a}*sin({self.value()}*time + 1)"
        t = self.instant()
        shapes = (
            f"(if time > {t} then 1 else 0)",
            f"sign(time - {t + 0.0005})",
            f"max(0, time - {t})",
            f"abs(time - {t})",
        )
        self.instants += [t + 0.0005] if kind == 2 else []
        return f"{a}*{shapes[kind - 1]}"

    def storage(self, state):
        a, kind = self.value(), self.chance.random()
        if kind < 0.12:
            return f"{a}*eps"
        if kind < 0.24:
            return f"(if time > {self.instant()} then {a} else {self.value()})"
        return f"{a}*(1 + 0.2*{state}^2)" if kind < 0.36 else str(a)

    def state(self, name):
        self.starts[name] = round(self.chance.uniform(-2, 2), 2)
        if self.chance.random() < 0.2:
            self.restarts.append((self.instant(), name, round(self.chance.uniform(-1, 1), 2), self.value()))
        return name

    def add(self, *terms):
        self.equations.append([(str(coefficient), unknown) for coefficient, unknown in terms])

    @property
    def unknowns(self):
        used = (re.sub(r"der\((.*)\)", r"\1", x) for equation in self.equations for _, x in equation if x)
        return list(dict.fromkeys([*self.starts, *used]))


def circuit(chance):
    """Capacitors and voltage sources with a resistance in series, chokes and current sources with one in parallel."""
    draw, nodes = Draw(chance), chance.randint(1, 3)
    pairs = [(k, chance.randrange(k)) for k in range(1, nodes + 1)]
    pairs += [tuple(chance.sample(range(nodes + 1), 2)) for _ in range(chance.randint(2, 3))]
    kinds = [chance.choice("UI"), *chance.choices("CCCLLR", k=len(pairs) - 1)]
    chance.shuffle(kinds)
    for k, (kind, (p, n)) in enumerate(zip(kinds, pairs)):
        drop = [(sign, f"e{node}") for sign, node in ((1, p), (-1, n)) if node]
        if kind in "CUR":
            own = {"C": [(-1, f"v{k}")], "U": [(draw.signal(), "")], "R": []}[kind]
            draw.add(*drop, *own, (f"-{draw.maybe_zero(0.3 if kind == 'R' else 0.75)}", f"i{k}"))
        else:
            own, leak = (1, f"j{k}") if kind == "L" else (draw.signal(), ""), draw.maybe_zero(0.75)
            draw.add(own, *((f"{sign}*{leak}", e) for sign, e in drop), (-1, f"i{k}"))
        if kind == "C":
            draw.add((draw.storage(draw.state(f"v{k}")), f"der(v{k})"), (-1, f"i{k}"))
        if kind == "L":
            draw.add((draw.storage(draw.state(f"j{k}")), f"der(j{k})"), *((-sign, e) for sign, e in drop))
    for node in range(1, nodes + 1):
        draw.add(*((1 if p == node else -1, f"i{k}") for k, (p, n) in enumerate(pairs) if node in (p, n)))
    return draw


def drive_train(chance):
    """Inertias joined by gears, whose shafts become rigid or whose slip vanishes, with actuators in them."""
    draw, bodies = Draw(chance), chance.randint(2, 4)
    loads = [[(draw.value(), f"w{k}"), (draw.value(), f"p{k}")][: chance.randint(1, 2)] for k in range(bodies)]
    loads[0].append((draw.signal(), ""))
    for b in range(1, bodies):
        a, ratio, kind = chance.randrange(b), chance.choice((1, 1, draw.value())), chance.randrange(3)
        stroke = [(draw.signal(), "")] if chance.random() < 0.6 else []
        twist, slip = [(1, f"p{a}"), (-ratio, f"p{b}")], [(1, f"w{a}"), (-ratio, f"w{b}")]
        if kind == 0:
            draw.add(*twist, *stroke, *((f"{c}*eps", w) for c, w in slip), ("-eps^2", f"t{b}"))
        else:
            draw.add(*slip, *stroke, *twist[: 2 * (kind - 1)], (f"-{draw.maybe_zero(0.8 / kind)}", f"t{b}"))
        loads[a].append((1, f"t{b}"))
        loads[b].append((-ratio, f"t{b}"))
    for k, load in enumerate(loads):
        draw.add((1, f"der({draw.state(f'p{k}')})"), (-1, draw.state(f"w{k}")))
        draw.add((draw.maybe_zero(0.1 if k else 0), f"der(w{k})"), *load)
    return draw


def _compiled(text):
    python = re.sub(r"\(if (.*?) then (.*?) else (.*?)\)", r"(\2 if \1 else \3)", text).replace("^", "**")
    return compile(python, "draw", "eval")


def _matrix(draw, columns):
    """The coefficients as a function of time, eps and the states. The last column is the source."""
    places = [(i, columns.index(x)) for i, equation in enumerate(draw.equations) for _, x in equation]
    code = _compiled("[" + ",".join(c for equation in draw.equations for c, _ in equation) + "]")
    functions = {"sin": math.sin, "sign": np.sign}

    def at(time, eps, states):
        matrix = np.zeros((len(draw.equations), len(columns)))
        values = eval(code, {**functions, "time": time, "eps": eps, **dict(zip(draw.starts, states))})
        np.add.at(matrix, tuple(zip(*places)), values)
        return matrix

    return at


def is_degenerate(draw):
    """Whether it loses degrees of freedom at eps = 0, and still has a unique solution."""
    n, states = len(draw.starts), list(draw.starts.values())
    matrix = _matrix(draw, [*(f"der({x})" for x in draw.starts), *draw.unknowns, ""])(0.05, 0.0, states)
    pencil = matrix[:, n:-1].copy()
    pencil[:, :n] += 0.73 * matrix[:, :n]
    solved_for = np.hstack([matrix[:, :n], matrix[:, 2 * n : -1]])
    return np.linalg.matrix_rank(pencil) == len(pencil) > np.linalg.matrix_rank(solved_for)


def neighbour(draw, eps):
    """The states at `TIMES`, by rows."""
    n = len(draw.starts)
    at = _matrix(draw, [*(f"der({x})" for x in draw.starts), *draw.unknowns[n:], *draw.starts, ""])

    evaluations = count()

    def rates(elapsed, states, begin, end):
        if next(evaluations) > MOST_EVALUATIONS:
            raise TooStiff
        matrix = at(min(max(begin + elapsed, begin + 1e-12), end - 1e-12), eps, states)
        return np.linalg.solve(matrix[:, : -n - 1], -matrix[:, -n - 1 :] @ np.append(states, 1))[:n]

    states, found = np.array(list(draw.starts.values())), []
    for begin, end in pairwise(sorted({0.0, *draw.instants, *TIMES})):
        states = solve_ivp(rates, (0, end - begin), states, "Radau", args=(begin, end), rtol=1e-6, atol=1e-7).y[:, -1]
        found += [states.copy()] if end in TIMES else []
        for instant, name, factor, offset in draw.restarts:
            if instant == end:
                place = list(draw.starts).index(name)
                states[place] = factor * states[place] + offset
    return np.array(found)


def draws(seed):
    """Degenerate draws without end, each with its limit. One whose neighbours have not converged is passed over."""
    for number in count():
        draw = (circuit, drive_train)[number % 3 == 2](random.Random(f"{seed} {number}"))
        if draw.starts and is_degenerate(draw):
            try:
                coarse, fine = neighbour(draw, SMALL), neighbour(draw, SMALLER)
            except TooStiff:
                continue
            if np.abs(coarse - fine).max() < TOLERANCE:
                yield draw, fine


def modelica(group, fixed=False):
    """One model of these draws, with the place of each as a suffix of its names."""
    declarations, equations = [], []
    for place, draw in enumerate(group):
        attributes = {x: f"(start = {start}{', fixed = true' if fixed else ''})" for x, start in draw.starts.items()}
        own = [" + ".join(f"({c})*{x}" if x else f"({c})" for c, x in terms) + " = 0;" for terms in draw.equations]
        own += [f"when time > {t} then reinit({x}, {a}*pre({x}) + {b}); end when;" for t, x, a, b in draw.restarts]
        declared = ["parameter Real eps = 0;", *(f"Real {x}{attributes.get(x, '')};" for x in draw.unknowns)]
        for lines, into in ((declared, declarations), (own, equations)):
            into += [re.sub(r"\b(eps|[a-z]\d+)\b", rf"\1_{place}", line) for line in lines]
    return "\n  ".join(["model Draws", *declarations]) + "\n  ".join(["\nequation", *equations]) + "\nend Draws;\n"


def faults(pairs, folder, run, **options):
    """What is wrong with the repair of each draw, or None. `run` simulates a text, and gives `.at(name, time)`."""
    import sigmafix

    path = folder / "Draws.mo"
    path.write_text(modelica([draw for draw, _ in pairs], fixed="initial" in options))
    report = sigmafix.repair(path, **options)
    fault = None if report.text else f"{report.verdict}: {report.findings[0].message}"
    try:
        results = None if fault else run(report.text)
    except AssertionError as failure:
        fault = f"does not run: {str(failure)[-600:]}"
    if fault and len(pairs) > 1:
        halves = pairs[: len(pairs) // 2], pairs[len(pairs) // 2 :]
        return [each for half in halves for each in faults(half, folder, run, **options)]
    return [fault or _wrong_value(place, *pair, results) for place, pair in enumerate(pairs)]


def _wrong_value(place, draw, limit, results):
    for time, row in zip(TIMES, limit):
        for name, wanted in zip(draw.starts, row):
            found = results.at(f"{name}_{place}", time)
            if not abs(found - wanted) < TOLERANCE * (1 + abs(wanted)):
                return f"wrong: {name} is {found:.6g} at time {time}, and the limit {wanted:.6g}"
    return None


def main(number=300, seed=1):
    import tempfile
    from collections import Counter
    from itertools import islice
    from pathlib import Path

    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    import in_omc

    source, outcomes = islice(draws(seed), number), Counter()
    with tempfile.TemporaryDirectory() as folder:
        for batch in count():
            if not (pairs := list(islice(source, _PER_MODEL))):
                break
            way = WAYS[batch % len(WAYS)]
            for (draw, _), fault in zip(pairs, faults(pairs, Path(folder), in_omc.simulate, **way)):
                outcomes[fault.partition(":")[0] if fault else "right"] += 1
                if fault:
                    print(f"// {way} {fault}\n{modelica([draw], fixed='initial' in way)}", flush=True)
            print("//", dict(outcomes), flush=True)
    return set(outcomes) != {"right"}


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
