"""Count the scalars of a model before they are made, which takes a thousand times as long."""

import math

from sigmafix._modelica.lower.classes import Classes
from sigmafix._modelica.lower.context import LoweringContext
from sigmafix._modelica.lower.lowered import Setting
from sigmafix._modelica.lower.problems import MAX_SCALARS, Invalid, too_many_scalars
from sigmafix._modelica.syntax import tree


def refuse_too_many(flat: tree.FlatModel) -> None:
    """Raise if the model has too many scalars.

    The count is a lower bound. What else is wrong with a declaration is reported when it is split.
    """
    compound = [each for each in flat.components if each.dimensions or each.type in flat.classes]
    count = len(flat.components) - len(compound)
    if count > MAX_SCALARS:
        raise too_many_scalars()
    if not compound:
        return
    model = LoweringContext(flat)
    widths: dict[str, int] = {}
    for component in compound:
        try:
            dimensions = component.dimensions + model.classes.type(component.type).dimensions
            shape = model.size(dimensions, Setting(component.binding) if component.binding else None, "")
            count += math.prod(shape) * _width(model.classes, component.type, widths)
        except Invalid as error:
            if error.code == "limit":
                raise error.located(flat.source, component.at) from None
        if count > MAX_SCALARS:
            raise too_many_scalars(component.at)


def _width(classes: Classes, name: str, widths: dict[str, int]) -> int:
    """The scalars in one element of this type, without the fields whose size a modifier could change."""
    if name not in widths:
        kind = classes.type(name)
        width = 0
        if kind.kind == "record" and kind.definition:
            for field in kind.definition.components:
                sizes = field.dimensions + classes.type(field.type).dimensions
                extents = [min(float(x.text), MAX_SCALARS + 1) if isinstance(x, tree.Number) else 0 for x in sizes]
                width += math.prod(map(int, extents)) * _width(classes, field.type, widths)
        widths[name] = max(width, 1)
    return widths[name]
