"""The switches that change a conserved quantity's weights, at which it has to be restarted."""

from collections.abc import Collection, Sequence

from sigmafix._analysis.convert.step import Refusal
from sigmafix._analysis.limit.impulses import Impulses
from sigmafix._analysis.limit.smoothness import resting_on, rows_that_jump
from sigmafix._dae.reasons import Obstacle, Reason
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import compare, sugar
from sigmafix._math.expr.graph import Expr, postorder, variables
from sigmafix._math.expr.substitute import substitute
from sigmafix._math.expr.tape import Tape


def switches_of(meaning: Expr, impulses: Impulses) -> list[Expr]:
    """The relations and discrete variables that its weights depend on. Raises `Refusal` if they can jump otherwise."""
    base, samples, moved = impulses.system, impulses.samples, impulses.moved_set
    scheme, tape = samples.scheme, Tape((meaning,))
    if all(symbol.op == g.PARAMETER or symbol in moved for symbol in tape.symbols):
        return []
    assert base.structure is not None
    # A relation among the values that jump is a breakpoint of the storage, over which it has been integrated.
    can_switch = {each for switch in samples.start.switches(tape) for each in switch[0]}
    conditions = postorder(node.args[0] for node in tape.nodes if node.op == g.IF and not sugar(node))
    relations = [x for x in conditions if x.op == g.RELATION and x in can_switch and not _is_among(x, moved)]
    discrete = [x for x in tape.symbols if x.op == g.DISCRETE]
    others = [x for x in variables(meaning) if x not in moved and not scheme.is_time_invariant(x)]
    unsafe = [x for x in tape.nodes if x.op in (g.STEP, g.CALL) and not scheme.is_time_invariant(x)]
    unsafe += [x for x in tape.symbols if x.op == g.INPUT]
    unsafe += [x for x in discrete if base.dae.knowns[x.name].operator]
    unsafe += [x for x in others if x.order >= base.structure.d[base.column[x.name]]]
    unsafe += [x for x in others if rows_that_jump([x], base, samples)]
    unsafe += [x for x in (*relations, *discrete) if _feels_the_jump(x, moved, impulses)]
    if unsafe:
        raise Refusal(Reason(Obstacle.WEIGHTS_JUMP, unsafe))
    return [*relations, *discrete]


def with_events(meaning: Expr, switches: Sequence[Expr]) -> Expr:
    """The quantity with these switches taken out of `noEvent`, so that it changes only when it is restarted."""
    relations = [each for each in switches if each.op == g.RELATION]
    return substitute(meaning, {x: compare(x.operator, x.args[0], x.args[1], events=True) for x in relations})


def _is_among(relation: Expr, moved: Collection[Expr]) -> bool:
    return any(node in moved for node in postorder((relation,)))


def _feels_the_jump(switch: Expr, moved: Collection[Expr], impulses: Impulses) -> bool:
    """Whether the switch can flip in the middle of a jump: it watches a value that jumps, or one with an impulse."""
    knowns = impulses.samples.scheme.system.dae.knowns
    nodes = dict.fromkeys(postorder((switch,)))
    queue = [node for node in nodes if node.op == g.DISCRETE]
    for leaf in queue:
        fresh = [node for node in postorder((knowns[leaf.name].definition or leaf,)) if node not in nodes]
        nodes.update(dict.fromkeys(fresh))
        queue += [node for node in fresh if node.op == g.DISCRETE]
    watched = [node for node in nodes if node.op == g.VARIABLE]
    return any(map(impulses.is_struck, watched)) or any(leaf in moved for leaf in resting_on(watched, impulses.samples))
