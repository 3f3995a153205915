"""What an explanation says, and in which order. A large system is told by block, and a chosen block in full."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import PurePath

from sigmafix._report.explain import matrices
from sigmafix._report.explain.layout import Heading, Item, Phrase, Piece, Table, joined, listed, names, say, words
from sigmafix._report.explain.result import Block, Derivative, ExplainedStep, Stage, Tableau
from sigmafix._report.result import Report
from sigmafix._report.text import headline, initial_values
from sigmafix._util.wording import counted

_MAX_WHOLE = 24
_MAX_LISTED = 12
_MAX_OPENED_BLOCKS = 2
_MAX_FINDINGS = 4
_METHODS = {
    "lc": "linear combination of ",
    "es": "expression substitution in ",
    "augment": "augmentation of ",
    "cancellation": "removal of terms that cancel from ",
    "pin": "pinning of free unknowns in place of ",
    "drop": "removal of the redundant ",
}
_LEGEND = (
    "In a signature matrix the transversal is marked, and an entry in parentheses is below d - c and so not in the "
    "Jacobian. A prime is a derivative by time."
)


def outline(report: Report, systems: Sequence[Tableau], steps: Sequence[ExplainedStep], chosen: bool) -> Iterator[Item]:
    """The headings, paragraphs and tables of an explanation. `chosen` says that it is of one block."""
    yield say(f"{PurePath(report.path).name}: {headline(report)}")
    if report.verdict in ("undecided", "ill-posed"):
        yield from (say(finding.message) for finding in report.findings[:_MAX_FINDINGS])
    if not systems:
        return
    yield say(_LEGEND)
    yield Heading("The model as given", 1)
    yield from _system(systems[0], chosen)
    most = None if chosen else _MAX_LISTED
    for number, system in enumerate(systems[1:]):
        own = [(at, step) for at, step in enumerate(steps, 1) if step.system == number]
        yield Heading(f"Conversion, sweep {number + 1}", 1)
        for at, step in own[:most]:
            yield from _step(at, step, most)
        if not own:
            yield say("Its steps are in other blocks.")
        elif len(own) > _MAX_LISTED and not chosen:
            yield say(f"And {counted(len(own) - _MAX_LISTED, 'more step')}: see --block or --json.")
        yield Heading(f"The model after sweep {number + 1}", 1)
        yield from _system(system, chosen)
    if report.states is not None and not chosen:
        yield Heading("Start values", 1)
        yield say(initial_values(report.states))


def _system(system: Tableau, chosen: bool) -> Iterator[Item]:
    size = f"{counted(system.shape[0], 'equation')}, {counted(system.shape[1], 'unknown')}."
    if system.value is None:
        yield say(f"{size} The signature matrix has no transversal, so there are no offsets and no solution scheme.")
        yield from _unbalanced(system)
        return
    state = {True: "is regular", False: "is singular", None: "could not be tested"}[system.regular]
    yield say(f"{size} Value {system.value}, structural index {system.index}. The system Jacobian {state}.")
    whole = chosen or len(system.equations) <= _MAX_WHOLE
    most = None if whole else _MAX_LISTED
    if chosen:
        numbers = listed([str(block.number) for block in system.blocks], _MAX_LISTED)
        yield say(
            "Shown: blocks " if len(system.blocks) > 1 else "Shown: block ", *numbers, ", with the global offsets."
        )
    if whole:
        yield matrices.equation_table(system.equations)
        yield from matrices.signature(system.equations, system.d)
        yield from matrices.jacobian(system.equations, system.d, system.determinant)
    yield from _blocks(system.blocks, whole)
    if not whole:
        yield from _singular_blocks(system)
    yield from _quasilinearity(system, most)
    if system.regular is False and (not chosen or any(block.singular for block in system.blocks)):
        yield say("The solution scheme fails at a singular block, and so is not shown.")
        return
    yield from _initial_data(system.blocks, most)
    yield Heading("Solution scheme", 2)
    yield _scheme(system.stages, most and most // 2)
    if whole and len(system.blocks) > 1:
        yield Heading("Solution scheme by block", 2)
        yield _scheme_by_block(system.blocks)


def _unbalanced(system: Tableau) -> Iterator[Item]:
    if max(system.shape) <= _MAX_WHOLE:
        yield matrices.equation_table(system.equations)
        yield from matrices.signature(system.equations, system.d)
    for title, part in (("Overdetermined", system.overdetermined), ("Underdetermined", system.underdetermined)):
        if part and (part.equations or part.unknowns):
            yield Heading(f"{title} part", 2)
            yield say("Equations: ", *listed(names(part.equations), _MAX_WHOLE))
            yield say("Unknowns: ", *listed(names(part.unknowns), _MAX_WHOLE))
            if max(system.shape) > _MAX_WHOLE and (shown := set(part.equations[:_MAX_LISTED])):
                yield matrices.equation_table([f for f in system.equations if f.name in shown])


def _blocks(blocks: Sequence[Block], whole: bool) -> Iterator[Item]:
    yield Heading("Blocks, in solution order", 2)
    sizes = sorted(Counter(len(block.equations) for block in blocks).items(), reverse=True)
    census = joined([[f"{count} of size {size}"] for size, count in sizes], _MAX_LISTED)
    coarse = counted(len({block.coarse for block in blocks}), "coarse block")
    yield say(f"{coarse}, {counted(len(blocks), 'fine block')}: ", *census, ".")
    if not whole:
        notable = [block for block in blocks if block.singular or len(block.equations) > 1]
        notable.sort(key=lambda block: (not block.singular, -len(block.equations)))
        blocks = sorted(notable[:_MAX_LISTED], key=lambda block: block.number)
        which = "Below are the singular and the largest ones. " if blocks else ""
        yield say(f"{which}--block NUMBER or --block UNKNOWN shows any block in full.")
    most = _MAX_WHOLE if whole else 3
    rows = [
        [
            *words(block.number, block.coarse, len(block.equations), block.lead),
            [("" if block.quasilinear else "not ") + "quasilinear" + (", singular" if block.singular else "")],
            joined([[Derivative(f), f": {c}"] for f, c in zip(block.equations, block.c)], most),
            joined([[Derivative(x), f": {d}"] for x, d in zip(block.unknowns, block.d)], most),
        ]
        for block in blocks
    ]
    if rows:
        yield Table(words("block", "coarse", "size", "lead", "kind", "equation: local c", "unknown: local d"), rows)


def _singular_blocks(system: Tableau) -> Iterator[Item]:
    small = [block for block in system.blocks if block.singular and len(block.equations) <= _MAX_WHOLE]
    for block in small[:_MAX_OPENED_BLOCKS]:
        equations = [f for f in system.equations if f.name in block.equations]
        d = {x: system.d[x] for x in block.unknowns}
        yield Heading(f"Singular block {block.number}", 2)
        yield matrices.equation_table(equations)
        yield from matrices.signature(equations, d)
        yield from matrices.jacobian(equations, d, block.determinant)


def _quasilinearity(system: Tableau, most: int | None) -> Iterator[Item]:
    nonlinear = [f.name for f in system.equations if not f.quasilinear]
    yield Heading("Quasilinearity", 2)
    yield say(
        f"Stage 0 is {'linear: quasilinear' if system.quasilinear else 'nonlinear: not quasilinear'}. ",
        "Equations that are nonlinear in the derivatives of their Jacobian row: ",
        *listed(names(nonlinear), most),
        ".",
    )


def _initial_data(blocks: Sequence[Block], most: int | None) -> Iterator[Item]:
    rows: list[list[Phrase]] = [
        [["Initial values, free"], listed([x for block in blocks for x in block.initial_values], most)],
        [["Initial guesses"], listed([x for block in blocks for x in block.guesses], most)],
        [["Constraints"], listed([f for block in blocks for f in block.constraints], most)],
    ]
    yield Heading("Initial values and constraints", 2)
    yield Table((), rows)


def _scheme(stages: Sequence[Stage], most: int | None) -> Table:
    shown = stages[-_MAX_LISTED:] if most else stages
    rows = [[*words(stage.k), *_stage(stage, most)] for stage in shown]
    if len(rows) < len(stages):
        rows.insert(0, [*words(f"{stages[0].k} on", "...", None, None, None)])
    return Table(words("stage", "solve", "for", "using", "kind"), rows)


def _scheme_by_block(blocks: Sequence[Block]) -> Table:
    stages = sorted(((stage, block.number) for block in blocks for stage in block.stages), key=lambda each: each[0].k)
    rows = [[*words(stage.k, number), *_stage(stage, None)] for stage, number in stages]
    return Table(words("stage", "block", "solve", "for", "using", "kind"), rows)


def _stage(stage: Stage, most: int | None) -> list[Phrase]:
    known = [Derivative(x.name, order) for x in stage.using for order in range(x.order + 1)]
    kind = "linear" if stage.linear else "nonlinear"
    if len(stage.equations) < len(stage.unknowns):
        kind = f"{kind}, {len(stage.unknowns) - len(stage.equations)} free" if stage.equations else "initial values"
    return [listed(stage.equations, most), listed(stage.unknowns, most), listed(known, most), [kind]]


def _step(number: int, step: ExplainedStep, most: int | None) -> Iterator[Item]:
    before, after = ("no transversal" if value is None else value for value in (step.value_before, step.value_after))
    shared = f", by the {step.together} steps of this sweep together" if step.together > 1 else ""
    conditions = joined([[each, " is not 0"] for each in step.conditions], most)
    facts: list[tuple[Piece, ...]] = [
        ("Method", _METHODS.get(step.method, f"{step.method} of "), *listed(step.equations, most)),
        *(("u", *joined([[Derivative(at), ": ", part] for at, part in u.items()], most, "; ")) for u in step.u[:most]),
        *(("New unknown", Derivative(x), " for ", meaning) for x, meaning in list(step.definitions.items())[:most]),
        *(("New equation", Derivative(f.name), ": ", f.left, " = ", f.right) for f in step.written[:most]),
        *(("Assumes", each, " = 0") for each in step.assumptions[:most]),
        ("Condition", "equivalent where ", *conditions) if step.conditions else ("Condition", "none"),
        ("Value", f"from {before} to {after}{shared}"),
    ]
    yield Heading(f"Step {number}", 2)
    yield Table((), [[[label], phrase] for label, *phrase in facts])
    if most and max(map(len, (step.u, step.definitions, step.written, step.assumptions))) > most:
        yield say(f"Each list is cut after {most}: see --block or --json.")
