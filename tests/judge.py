#!/usr/bin/env python3
"""Judge a small, smooth, scalar flat Modelica model the way a simulator would.

    judge.py MODEL.mo [EXPECTED.json [CASE]]

It shares no code with the product. The signature matrix is read off the text, with no
simplification, so a cancellation that is not explicit counts as a failure. The model is then
differentiated by its offsets, initialised from its own fixed start values and initial
equations, and integrated with IDAS. With EXPECTED.json, the degrees of freedom and the final
values are compared with the case's entry. Needs casadi, numpy and scipy.

Not read: arrays, records, when, if-equations, and functions with anything but assignments.
"""

import json
import re
import sys
from pathlib import Path

import casadi as ca
import numpy as np
from scipy.optimize import linear_sum_assignment

TOKEN = re.compile(
    r"""\s+|//[^\n]*|/\*.*?\*/|("(?:\\.|[^"\\])*"|\d+\.?\d*(?:[eE][+-]?\d+)?"""
    r"""|\.?(?:'(?:\\.|[^'\\])*'|[A-Za-z_]\w*)(?:\.(?:'(?:\\.|[^'\\])*'|[A-Za-z_]\w*))*"""
    r"""|:=|<=|>=|<>|==|.)""",
    re.S,
)
LEVELS = [("or",), ("and",), ("<", "<=", ">", ">=", "==", "<>"), ("+", "-"), ("*", "/")]
BINARY = {
    "+": ca.plus, "-": ca.minus, "*": ca.times, "/": ca.rdivide, "^": ca.power,
    "<": ca.lt, "<=": ca.le, ">": ca.gt, ">=": ca.ge, "==": ca.eq, "<>": ca.ne,
    "and": ca.logic_and, "or": ca.logic_or,
}  # fmt: skip
SMOOTH = ("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "exp", "log", "log10", "sqrt")
BUILTIN = {n: getattr(ca, n) for n in (*SMOOTH, "sign")}
BUILTIN |= {
    "abs": ca.fabs, "min": ca.fmin, "max": ca.fmax, "not": ca.logic_not, "if": ca.if_else,
    "noEvent": lambda x: x, "smooth": lambda _, x: x, "homotopy": lambda x, _: x, "Real": lambda x: x,
}  # fmt: skip
PREFIXES = {"final", "parameter", "constant", "input", "output", "flow", "discrete", "public", "protected"}
MAX_ORDER = 12


class Rejected(Exception):
    """The model would not simulate, or not to the expected values."""


class Reader:
    """Reads declarations, functions and equations into nested tuples."""

    def __init__(self, text):
        self.tokens = [t for t in TOKEN.findall(text) if t] + [None]
        self.at = 0
        self.declared, self.equations, self.initial, self.functions, self.experiment = {}, [], [], {}, {}
        self.read_class(self.declared, self.equations)

    def peek(self):
        return self.tokens[self.at]

    def take(self, expected=None):
        token = self.peek()
        if token is None or expected not in (None, token):
            raise Rejected(f"cannot read {' '.join(map(str, self.tokens[max(0, self.at - 6) : self.at + 4]))}")
        self.at += 1
        return token

    def accept(self, *tokens):
        return self.take() if self.peek() in tokens else None

    def read_class(self, declared, section):
        body = False
        while self.peek() is not None:
            if self.peek().startswith('"'):
                self.take()
            elif self.accept("within"):
                while self.take() != ";":
                    pass
            elif self.accept("model", "class", "package"):
                self.take()
                body = False
            elif self.accept("function"):
                name, own, statements = self.take(), {}, []
                self.read_class(own, statements)
                self.functions[name.strip("'")] = own, statements
            elif self.accept("end"):
                self.take(), self.take(";")
                if declared is not self.declared:
                    return
            elif self.accept("initial"):
                self.take("equation")
                body, section = True, self.initial
            elif self.accept("equation"):
                body, section = True, self.equations
            elif self.accept("algorithm"):
                body = True
            elif self.accept("public", "protected"):
                body = False
            elif self.accept("annotation"):
                self.experiment |= self.modifiers().get("experiment", {})
                self.take(";")
            elif body:
                left = self.expression()
                if self.accept("=", ":="):
                    section.append((left, self.expression()))
                self.comment(), self.take(";")
            else:
                self.declaration(declared)

    def declaration(self, declared):
        prefixes = set()
        while self.peek() in PREFIXES:
            prefixes.add(self.take())
        self.take()
        while True:
            name = self.take()
            if "." in name and not name.startswith("'"):
                raise Rejected(f"{name} is not a legal name to declare")
            attributes = self.modifiers() if self.peek() == "(" else {}
            binding = self.expression() if self.accept("=", ":=") else None
            declared[name.strip("'")] = prefixes, attributes, binding
            self.comment()
            if not self.accept(","):
                return self.take(";")

    def modifiers(self):
        found = {}
        self.take("(")
        while not self.accept(")"):
            self.accept("each"), self.accept("final")
            name = self.take()
            if self.peek() == "(":
                found[name] = self.modifiers()
            if self.accept("="):
                found[name] = self.expression()
            self.accept(",")
        return found

    def comment(self):
        while self.peek().startswith('"'):
            self.take()
        if self.accept("annotation"):
            self.modifiers()

    def expression(self):
        if self.accept("if", "elseif"):
            condition, _, value = self.expression(), self.take("then"), self.expression()
            self.accept("else")
            return ("call", "if", condition, value, self.expression())
        return self.binary(0)

    def binary(self, level):
        if level == len(LEVELS):
            base = self.primary()
            return ("op", "^", base, self.primary()) if self.accept("^") else base
        if level == 2 and self.accept("not"):
            return ("call", "not", self.binary(level))
        sign = self.accept("+", "-") if level == 3 else None
        left = self.binary(level + 1)
        if sign == "-":
            left = ("op", "-", ("number", 0.0), left)
        while operator := self.accept(*LEVELS[level]):
            left = ("op", operator, left, self.binary(level + 1))
        return left

    def primary(self):
        token = self.take()
        if token == "(":
            inner = self.expression()
            self.take(")")
            return inner
        if token[0].isdigit() or token in ("true", "false"):
            return ("number", float({"true": 1, "false": 0}.get(token, token)))
        if token[0] == '"':
            return ("number", 0.0)
        if not re.match(r"[\w'.]", token):
            raise Rejected(f"'{token}' cannot start an operand (Modelica has no a*-b or a^-b)")
        if not self.accept("("):
            return ("name", token.strip("'"))
        arguments = []
        while not self.accept(")"):
            if self.tokens[self.at + 1] == "=":
                self.take(), self.take()
            arguments.append(self.expression())
            self.accept(",")
        return ("call", token.lstrip(".").strip("'"), *arguments)


class System:
    """The model's residuals as CasADi expressions over time and every derivative."""

    def __init__(self, reader):
        self.reader = reader
        known = {"parameter", "constant"}
        self.names = [n for n, (prefixes, _, _) in reader.declared.items() if not prefixes & known]
        self.time = ca.SX.sym("time")
        self.jet = ca.SX.sym("x", MAX_ORDER, len(self.names))
        self.scope = {n: self.jet[0, j] for j, n in enumerate(self.names)} | {"time": self.time}
        bindings = [(("name", n), reader.declared[n][2]) for n in self.names if reader.declared[n][2]]
        self.trees = [("op", "-", *sides) for sides in bindings + reader.equations]
        self.residuals = [self.value(tree) for tree in self.trees]

    def derivative(self, expression):
        moved = ca.jtimes(expression, ca.vec(self.jet[:-1, :]), ca.vec(self.jet[1:, :]))
        return moved + ca.jacobian(expression, self.time)

    def value(self, tree, local=None):
        kind, head, *children = tree
        if kind == "number":
            return ca.SX(head)
        if kind == "name":
            if local and head in local:
                return local[head]
            if head not in self.scope:
                if head not in self.reader.declared:
                    raise Rejected(f"{head} is not declared")
                _, attributes, binding = self.reader.declared[head]
                self.scope[head] = self.value(binding or attributes["start"])
            return self.scope[head]
        values = [self.value(child, local) for child in children]
        if kind == "op":
            return BINARY[head](*values)
        if head == "der":
            return self.derivative(values[0])
        if head not in self.reader.functions:
            return BUILTIN[head.removeprefix("Modelica.Math.")](*values)
        declared, statements = self.reader.functions[head]
        frame = dict(zip((n for n, d in declared.items() if "input" in d[0]), values))
        for name, (_, _, binding) in declared.items():
            if binding and name not in frame:
                frame[name] = self.value(binding, frame)
        for target, source in statements:
            frame[target[1]] = self.value(source, frame)
        return frame[next(n for n, d in declared.items() if "output" in d[0])]

    def number(self, tree, default):
        return float(ca.evalf(self.value(tree))) if tree else default

    def signature(self):
        column = {n: j for j, n in enumerate(self.names)}
        sigma = np.full((len(self.trees), len(self.names)), -np.inf)

        def visit(row, tree, order):
            if tree[0] == "name" and tree[1] in column:
                row[column[tree[1]]] = max(row[column[tree[1]]], order)
            for child in tree[2:]:
                visit(row, child, order + (tree[:2] == ("call", "der")))

        for row, tree in zip(sigma, self.trees):
            visit(row, tree, 0)
        return sigma


def offsets(sigma):
    if sigma.shape[0] != sigma.shape[1]:
        raise Rejected(f"{sigma.shape[0]} equations for {sigma.shape[1]} unknowns")
    try:
        rows, columns = linear_sum_assignment(-sigma)
    except ValueError:
        raise Rejected("structurally ill-posed") from None
    c = np.zeros(len(sigma))
    while True:
        d = (sigma + c[:, None]).max(axis=0)
        if (c == (c := d[columns] - sigma[rows, columns])).all():
            return c.astype(int), d.astype(int)


def is_singular(matrix):
    for _ in range(20):
        for axis in (0, 1):
            scale = np.abs(matrix).max(axis=axis, keepdims=True)
            if not scale.all():
                return True
            matrix = matrix / np.sqrt(scale)
    return np.linalg.cond(matrix) > 1e13


def newton(residual, unknowns, guess, movable=1.0):
    """Damped Gauss-Newton on the movable unknowns; returns the point and its scaled residual."""
    evaluate = ca.Function("f", [unknowns], [residual, ca.jacobian(residual, unknowns)])
    for _ in range(200):
        r, jacobian = (np.array(m) for m in evaluate(guess))
        scale = np.maximum(np.abs(jacobian).max(axis=1, keepdims=True), 1e-12)
        error = np.linalg.norm(r / scale)
        step = np.linalg.lstsq(jacobian * movable / scale, r / scale, rcond=1e-14)[0].ravel()
        length = 1.0
        while length > 1e-6 and not np.linalg.norm(np.array(evaluate(guess - length * step)[0]) / scale) < error:
            length /= 2
        if length <= 1e-6:
            break
        guess = guess - length * step
    return guess, error / (1 + np.abs(guess).max())


def structure(system):
    """Offsets, and whether the system Jacobian is singular near the start values."""
    c, d = offsets(system.signature())
    jacobian = ca.SX(len(c), len(c))
    for i, residual in enumerate(system.residuals):
        for j in np.flatnonzero(d >= c[i]):
            jacobian[i, int(j)] = ca.jacobian(residual, system.jet[int(d[j] - c[i]), int(j)])
    point = np.random.default_rng(1).uniform(0.01, 0.03, system.jet.shape)
    point[0] += [system.number(system.reader.declared[n][1].get("start"), 0.0) for n in system.names]
    start = system.number(system.reader.experiment.get("StartTime"), 0.0)
    at_point = ca.Function("J", [system.time, system.jet], [jacobian])(start + 1.3e-6, point)
    return c, d, is_singular(np.array(at_point))


def simulate(system, c, d):
    """Final values of the unknowns, by name."""
    reader, jet = system.reader, system.jet
    start = system.number(reader.experiment.get("StartTime"), 0.0)
    stop = system.number(reader.experiment.get("StopTime"), 1.0)
    constraints, leading = [], []
    for residual, times in zip(system.residuals, c):
        for _ in range(times):
            constraints.append(residual)
            residual = system.derivative(residual)
        leading.append(residual)
    lower = [(k, j) for j, order in enumerate(d) for k in range(order)]
    slots = lower + [(int(order), j) for j, order in enumerate(d)]
    unknowns = ca.vertcat(*(jet[s] for s in slots))

    attributes = [reader.declared[n][1] for n in system.names]
    starts = [system.number(a.get("start"), 0.0) for a in attributes]
    conditions = [jet[0, j] - starts[j] for j, a in enumerate(attributes) if system.number(a.get("fixed"), 0)]
    conditions += [system.value(("op", "-", *sides)) for sides in reader.initial]
    if len(conditions) > d.sum() - c.sum():
        raise Rejected(f"{len(conditions)} initial conditions for {d.sum() - c.sum()} degrees of freedom")
    everything = ca.substitute(ca.vertcat(*constraints, *leading, *conditions), system.time, ca.SX(start))
    guess = np.array([starts[j] if k == 0 else 0.0 for k, j in slots])
    # Derivatives first: consistent start values then select the branch of the solution.
    rested, error = newton(everything, unknowns, guess, np.array([k > 0 for k, _ in slots]))
    point, error = newton(everything, unknowns, rested if error < 1e-6 else guess)
    if not error < 1e-9:
        raise Rejected(f"no consistent initial point (residual {error:.1e})")

    n = len(lower)
    clock = ca.SX.sym("clock")
    problem = {
        "t": system.time, "x": ca.vertcat(unknowns[:n] if n else ca.SX(0, 1), clock), "z": unknowns[n:],
        "ode": ca.vertcat(*(jet[k + 1, j] for k, j in lower), 1), "alg": ca.vertcat(*leading),
    }  # fmt: skip
    rates = [point[slots.index((k + 1, j))] for k, j in lower] + [1.0]
    options = {"reltol": 1e-10, "abstol": 1e-12, "max_num_steps": 10**6, "suppress_algebraic": n > 0}
    options |= {"calc_ic": False, "init_xdot": rates}
    try:
        end = ca.integrator("run", "idas", problem, start, stop, options)(x0=[*point[:n], 0], z0=point[n:])
    except RuntimeError as failure:
        raise Rejected(f"integration failed: {str(failure).splitlines()[-1]}") from None
    final = np.concatenate([np.array(end["xf"]).ravel()[:n], np.array(end["zf"]).ravel()])
    return {system.names[j]: float(v) for (k, j), v in zip(slots, final) if k == 0}


def judge(path, expected=None):
    system = System(Reader(Path(path).read_text(encoding="utf-8")))
    c, d, singular = structure(system)
    found = {"value": int(d.sum() - c.sum()), "index": int(c.max() + (d == 0).any()), "c": c.tolist(), "d": d.tolist()}
    if singular:
        raise Rejected(f"singular system Jacobian: {json.dumps(found)}")
    if expected and found["value"] != expected["dof"]:
        raise Rejected(f"{found['value']} degrees of freedom, expected {expected['dof']}")
    found["final"] = simulate(system, c, d)
    for name, value in (expected or {}).get("final", {}).items():
        if not abs(found["final"].get(name, np.nan) - value) <= 1e-6 + 1e-4 * abs(value):
            raise Rejected(f"{name} ends at {found['final'].get(name)}, expected {value}")
    return found


if __name__ == "__main__":
    sys.setrecursionlimit(20000)
    model, *rest = sys.argv[1:]
    case = json.loads(Path(rest[0]).read_text())[rest[1] if rest[1:] else Path(model).stem] if rest else None
    try:
        print(json.dumps(judge(model, case)))
    except Rejected as reason:
        sys.exit(f"rejected: {reason}")
