"""A proof by intervals never excludes a solution."""

import random

import numpy as np
import pytest
from flint import arb

from sigmafix._math.algebra.intervals import ANY, NoValue, narrow
from sigmafix._math.expr import build as b
from sigmafix._math.expr.evaluate import evaluate, high_precision
from sigmafix._math.expr.graph import NUMBER, decimal, number, postorder, variable

X, Y = variable("x"), variable("y")
FUNCTIONS = sorted(b.FUNCTIONS - {"atan2"})


def drawn(source, depth):
    if not depth:
        return source.choice([X, Y, X, decimal(source.choice(["2", "-0.5", "3"]))])
    p, q = drawn(source, depth - 1), drawn(source, source.randrange(depth))
    condition = b.compare(source.choice(["<", "<=", ">", ">="]), q, Y, events=True)
    return source.choice(
        [
            *(operation(p, q) for operation in (b.add, b.sub, b.mul, b.div, b.minimum, b.maximum)),
            b.absolute(p),
            b.sign(p),
            b.step("floor", p),
            b.power(p, decimal(source.choice(["2", "3", "-1", "-2", "0.5", "1.5"]))),
            b.function(source.choice(FUNCTIONS), p),
            b.function(source.choice(FUNCTIONS), p),
            b.select(condition, p, q),
            b.select(b.either(b.negation(condition), b.compare(">", X, number(1))), p, q),
        ]
    )


def narrowed(root, box, value):
    nodes = postorder((root,))
    ranges = {node: (float(node.value),) * 2 for node in nodes if node.op == NUMBER} | box
    with np.errstate(all="ignore"):
        narrow([node for node in nodes if node.args], ranges, value)
    return ranges


def test_a_point_stays_in_the_ranges_of_its_own_value():
    source, tried = random.Random(1), 0
    for _ in range(1500):
        root = drawn(source, 3)
        point = {leaf: source.uniform(-3, 3) for leaf in (X, Y)}
        with high_precision():
            values = [evaluate(node, lambda leaf, point=point: arb(point[leaf])) for node in postorder((root,))]
        if not root.args or not all(value.is_finite() and abs(value) < 1e6 for value in values):
            continue
        tried += 1
        box = {leaf: source.choice([ANY, (at - source.random(), at + source.random())]) for leaf, at in point.items()}
        value = float(values[-1])
        ranges = narrowed(root, box, (value - 1e-9 * (1 + abs(value)), value + 1e-9 * (1 + abs(value))))
        assert all(ranges[leaf][0] <= at <= ranges[leaf][1] for leaf, at in point.items())
    assert tried > 500


@pytest.mark.parametrize(
    "root",
    [
        b.mul(X, X),
        b.function("exp", X),
        b.absolute(X),
        b.maximum(X, number(0)),
        b.div(number(1), b.power(X, number(2))),
    ],
)
def test_a_value_out_of_reach_is_excluded(root):
    with pytest.raises(NoValue):
        narrowed(root, {X: ANY}, (-2.0, -1.0))
