"""From what a compiler wrote to a flat model."""

import re
from collections.abc import Mapping
from dataclasses import replace

from sigmafix._modelica.syntax.read import read_text
from sigmafix._modelica.syntax.tree import Annotation, Expression, FlatModel, Modifier, Number, Unary
from sigmafix._toolchain.names import identifiers, plain

_GENERATED = re.compile(r"\$i(\d+)\b")
_ITERATOR = re.compile(r"\$i(\d+)'? in ")
_QUOTED_OR_GENERATED = re.compile(r""""(?:[^"\\]++|\\.)*+"|'(?:[^'\\]++|\\.)*+'|\$i\d+""", re.DOTALL)


def with_iterators_renumbered(text: str) -> str:
    """The dump with the iterators that OpenModelica made up, such as `$i213`, numbered in their order.

    Its counter runs on from one model to the next, and a baseline knows an equation by its text.
    """
    iterators = dict.fromkeys(_ITERATOR.findall(text))
    if not iterators or text.startswith("<"):
        return text
    numbers = {old: str(new) for new, old in enumerate(iterators, 1)}

    def renumbered(token: re.Match[str]) -> str:
        if token[0].startswith('"'):
            return token[0]
        return _GENERATED.sub(lambda name: "$i" + numbers.get(name[1], name[1]), token[0])

    return _QUOTED_OR_GENERATED.sub(renumbered, text)


def read_dump(text: str, model: str) -> FlatModel:
    """The flat model in a dump.

    Its lines are those of the dump, so its path says so and does not pose as the user's file.
    """
    flat = read_text(text, f"{plain(model)} (flattened)")
    if flat.format == "xml":
        flat = replace(flat, name=plain(identifiers(model)[-1]))
    return flat


def has_experiment(flat: FlatModel) -> bool:
    """Whether it has an experiment annotation."""
    return bool(flat.annotation and any(modifier.name == "experiment" for modifier in flat.annotation.modifiers()))


def with_experiment(flat: FlatModel, experiment: Mapping[str, float]) -> FlatModel:
    """The flat model, which has no experiment annotation, with one of these settings."""
    if not experiment:
        return flat
    kept = flat.annotation.modifiers() if flat.annotation else ()
    added = Modifier("experiment", tuple(Modifier(key, value=_number(value)) for key, value in experiment.items()))
    others = flat.annotation.text()[1:-1] + ", " if flat.annotation and kept else ""
    settings = ", ".join(f"{key} = {value!r}" for key, value in experiment.items())
    return replace(flat, annotation=Annotation(lambda: (*kept, added), lambda: f"({others}experiment({settings}))"))


def _number(value: float) -> Expression:
    magnitude = Number(repr(abs(value)))
    return Unary("-", magnitude) if value < 0 else magnitude
