"""Icons and placements from `getModelInstance`. The fields of a shape come in the order of chapter 18 of Modelica.

What is not a literal, such as an animated coordinate, has its static value or is left out.
"""

import math
from collections.abc import Sequence
from typing import Any

from sigmafix._modelica.hierarchy.instance import XY, Colour, Instance, Placement, Shape

_CORNERS_OF_ELLIPSE = 28
_LARGEST = 1e6
_BLACK = (0, 0, 0)


def _static(value: Any) -> Any:
    if isinstance(value, dict) and value.get("name") == "DynamicSelect" and value.get("arguments"):
        return value["arguments"][0]
    return value


def _number(value: Any, default: float = 0.0) -> float:
    value = _static(value)
    return float(value) if isinstance(value, int | float) and abs(value) < _LARGEST else default


def points(value: Any) -> tuple[XY, ...]:
    """The points of a list, or none if any is not a pair of numbers."""
    value = _static(value)
    if not isinstance(value, list) or not all(isinstance(each, list) and len(each) == 2 for each in value):
        return ()
    found = tuple((_number(x, math.nan), _number(y, math.nan)) for x, y in value)
    return () if any(math.isnan(x + y) for x, y in found) else found


def _point(value: Any) -> XY:
    return next(iter(points([_static(value)])), (0.0, 0.0))


def placement(transformation: Any) -> Placement | None:
    """The placement that a transformation gives, if it has an extent."""
    extent = points(transformation.get("extent") if isinstance(transformation, dict) else None)
    if len(extent) != 2:
        return None
    origin, rotation = _point(transformation.get("origin")), _number(transformation.get("rotation"))
    return Placement((extent[0], extent[1]), origin, rotation)


def add_icon(instance: Instance, icon: dict[str, Any]) -> None:
    """Add one class's layer to the instance's icon."""
    extent = list(points(icon.get("coordinateSystem", {}).get("extent")))
    if len(extent) == 2 and extent[0][0] != extent[1][0] and extent[0][1] != extent[1][1]:
        instance.icon_extent = extent[0], extent[1]
    for record in icon.get("graphics", ()):
        fields = record.get("elements", []) if isinstance(record, dict) else []
        if len(fields) >= 10 and _static(fields[0]) is True and (shape := _shape(record["name"], fields)):
            instance.icon.append(shape._replace(points=_moved(shape.points, _point(fields[1]), _number(fields[2]))))


def _shape(kind: str, fields: Sequence[Any]) -> Shape | None:
    if kind == "Line":
        line = points(fields[3])
        return Shape(line, _colour(fields[4], fields[5])) if line else None
    stroke, fill = _colour(fields[3], fields[5]), _colour(fields[4], fields[6])
    outline = points(fields[9 if kind == "Rectangle" else 8])
    if kind == "Polygon":
        return Shape(outline, stroke, fill, is_closed=True) if outline else None
    if len(outline) != 2:
        return None
    (left, bottom), (right, top) = outline
    if kind == "Rectangle":
        return Shape(((left, bottom), (right, bottom), (right, top), (left, top)), stroke, fill, is_closed=True)
    if kind == "Ellipse" and len(fields) > 10:
        return Shape(_arc(outline, _number(fields[9]), _number(fields[10], 360)), stroke, fill, is_closed=True)
    label = _static(fields[9])
    # One with a % stands for a name or a value.
    is_literal = kind == "Text" and isinstance(label, str) and label.strip() and "%" not in label
    return Shape(outline, stroke or _BLACK, label=label) if is_literal else None


def _colour(value: Any, pattern: Any) -> Colour | None:
    value, pattern = _static(value), _static(pattern)
    if isinstance(pattern, dict) and str(pattern.get("name")).endswith(".None"):
        return None
    if not isinstance(value, list) or len(value) != 3:
        return _BLACK
    red, green, blue = (min(255, max(0, int(_number(each)))) for each in value)
    return red, green, blue


def _arc(extent: Sequence[XY], start: float, end: float) -> tuple[XY, ...]:
    (left, bottom), (right, top) = extent
    angles = (math.radians(start + (end - start) * k / _CORNERS_OF_ELLIPSE) for k in range(_CORNERS_OF_ELLIPSE + 1))
    x, y, width, height = (left + right) / 2, (bottom + top) / 2, abs(right - left), abs(top - bottom)
    return tuple((x + width / 2 * math.cos(angle), y + height / 2 * math.sin(angle)) for angle in angles)


def _moved(outline: Sequence[XY], origin: XY, rotation: float) -> tuple[XY, ...]:
    cos, sin = math.cos(math.radians(rotation)), math.sin(math.radians(rotation))
    return tuple((origin[0] + cos * x - sin * y, origin[1] + sin * x + cos * y) for x, y in outline)
