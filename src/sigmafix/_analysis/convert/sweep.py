"""Convert all singular blocks at once. Each step leaves the offsets valid, so the steps do not disturb each other."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.convert.augment import augmentations
from sigmafix._analysis.convert.cancellation import cancel
from sigmafix._analysis.convert.es_steps import substitutions
from sigmafix._analysis.convert.lc_steps import linear_combinations
from sigmafix._analysis.convert.null_vectors import NullSpace, NullSpaces
from sigmafix._analysis.convert.step import ConversionStep, Refusal, fresh_names
from sigmafix._analysis.singularity.block import SingularBlock
from sigmafix._dae.reasons import Reason
from sigmafix._dae.system import System
from sigmafix._util.deadline import checkpoint

# Where LC replaces one equation, ES would rewrite more than these and add as many unknowns.
_MAX_ROWS_FOR_ES = 500


class Stuck(NamedTuple):
    """A singular block to which no method applies. `rows` are a smallest dependent set."""

    rows: Sequence[int]
    columns: Sequence[int]
    reason: Reason
    code: str = "no-method"


@dataclass(frozen=True)
class Sweep:
    """The steps that were taken together.

    `causes` explain the singularity: the LC steps wherever LC applies, since they give the hidden constraints.
    """

    before: System
    after: System
    steps: Sequence[ConversionStep]
    causes: Sequence[ConversionStep]
    stuck: Sequence[Stuck] = ()


def apply(system: System, steps: Sequence[ConversionStep]) -> System:
    """The system after these steps."""
    return system.changed(
        {i: row for step in steps for i, row in step.replaced.items()},
        [row for step in steps for row in step.added],
        [unknown for step in steps for unknown in step.unknowns],
    )


def sweep(blocks: Sequence[SingularBlock], samples: Samples, method: str, pivot_free: bool = False) -> Sweep:
    """The steps for all singular blocks, by the methods that leave the compiler least to differentiate.

    `pivot_free` takes LC with a multiplier where each method's pivot can pass through zero.
    """
    system = samples.scheme.system
    names = fresh_names(system, "y"), fresh_names(system, "aux"), fresh_names(system, "zero") if pivot_free else None
    # Two plans for the whole sweep. Where a block has the choice, the first takes LC and the second ES.
    first: list[ConversionStep] = []
    second: list[ConversionStep] = []
    causes: list[ConversionStep] = []
    stuck = []
    spaces = NullSpaces(samples)
    for count, block in enumerate(blocks, 1):
        checkpoint(f"converting singular block {count} of {len(blocks)}")
        left = spaces.of(block)
        try:
            options = [found] if (found := cancel(block, samples)) else _options(left, spaces, method, *names)
        except Refusal as refusal:
            stuck.append(_stuck(left, refusal.reason))
            continue
        causes += options[0]
        best = [steps for steps in options if all(step.always_equivalent for step in steps)]
        best = best or (options[:1] if pivot_free else options)
        first += best[0]
        second += best[-1]
    plans = [(first, apply(system, first))]
    if not _same(first, second):
        plans.append((second, apply(system, second)))
    steps, after = min(plans, key=lambda plan: _differentiations(plan[1]))
    return Sweep(system, after, steps, causes, stuck)


def _stuck(space: NullSpace, reason: Reason) -> Stuck:
    block = space.block
    dependent_set = sorted(space.dependent_sets[0]) if space.dependent_sets else range(len(block.rows))
    columns = sorted({block.columns[j] for k in dependent_set for j in block.jacobian[k]})
    return Stuck([block.rows[k] for k in dependent_set], columns, reason)


def _same(a: Sequence[ConversionStep], b: Sequence[ConversionStep]) -> bool:
    return len(a) == len(b) and all(x is y for x, y in zip(a, b))


def _differentiations(system: System) -> int:
    """What is left to the user's compiler. A plan that shows the model ill-posed wins: it ends the search."""
    return sum(system.structure.c) if system.structure else -1


def _options(
    left: NullSpace,
    spaces: NullSpaces,
    method: str,
    for_es: Iterator[str],
    for_augment: Iterator[str],
    for_lc: Iterator[str] | None,
) -> list[list[ConversionStep]]:
    """The steps of each method that applies, LC first."""
    ways: dict[str, Callable[[], list[ConversionStep]]] = {
        "lc": lambda: linear_combinations(left, for_lc),
        "es": lambda: substitutions(spaces.of(left.block, of_columns=True), for_es),
        "augment": lambda: augmentations(left, for_augment),
    }
    if method != "auto":
        return [ways[method]()]
    options = []
    for name in ("lc", "es"):
        with suppress(Refusal):
            options.append(steps := ways[name]())
            if len(left.block.rows) > _MAX_ROWS_FOR_ES * len(steps) and all(step.always_equivalent for step in steps):
                break
    return options or [ways["augment"]()]
