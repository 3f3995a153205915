"""The diagram as SVG. Modelica's y runs upwards, and SVG's downwards."""

import math
from collections.abc import Iterator, Sequence

from sigmafix._modelica.hierarchy.instance import XY, Colour, Connection, Instance, Placement, Shape
from sigmafix._report.diagram.blame import Blame, Path, blame_of
from sigmafix._report.diagram.layout import centre, placements, port, transformed
from sigmafix._report.html.markup import aside, escape
from sigmafix._report.result import Report
from sigmafix._util.wording import counted, shortened

# Past this many parts, only those at fault and their neighbours are drawn.
_MAX_PARTS = 150
_MAX_SUBMODELS = 2
_MAX_NAME = 24
_MARGIN = 16.0
_PIXELS_PER_UNIT, _MAX_HEIGHT = 3.2, 560
_LEGEND = (
    '<p class="aside legend"><span><i class="key cause"></i>at fault</span>'
    '<span><i class="key involved"></i>takes part</span><span><i class="key open"></i>not connected</span></p>'
)


def diagrams(root: Instance, report: Report) -> str:
    """The model's diagram, and those of the submodels that hold a cause. Nothing for a model without components."""
    blame = blame_of(report)
    figures = [_figure(root, (), blame)]
    if not figures[0]:
        return ""
    named = [tuple(each.name.split(".")) for each in report.findings[0].mentions] if report.findings else []
    inner = (tuple(step.partition("[")[0] for step in path[:-1]) for path in named if len(path) > 1)
    scopes = [path for path in dict.fromkeys(inner) if (scope := root.at(path)) and scope.connections]
    for path in [each for each in scopes if each in blame.causes][:_MAX_SUBMODELS]:
        scope = root.at(path)
        assert scope is not None
        figures.append(_figure(scope, path, blame))
    return "".join(figures) + (_LEGEND if blame.causes else "")


def _figure(scope: Instance, path: Path, blame: Blame) -> str:
    every = {name: each for name, each in scope.children.items() if each.has_equations or each.is_connector}
    every = {name: each for name, each in every.items() if not each.is_outer}
    if not any(each.has_equations for each in every.values()):
        return ""
    connections = [each for each in scope.connections if each.left and each.right]
    parts = _chosen(every, connections, path, blame)
    connections = [each for each in connections if each.left[0] in parts and each.right[0] in parts]
    placed = placements(parts, connections)
    boxes = {name: _box(parts[name], placed[name]) for name in parts}
    wires = [_wire(each, parts, placed, path, blame) for each in connections]
    drawn = [_part(name, parts[name], placed[name], boxes[name], path, blame) for name in parts]
    labels = [_label(name, parts[name], placed[name], boxes[name], (*path, name) in blame.causes) for name in parts]
    corners = [corner for box in boxes.values() for corner in box] + [x for each in connections for x in each.points]
    (left, bottom), (right, top) = _bounds(corners)
    width, height = right - left + 2 * _MARGIN, top - bottom + 2 * _MARGIN
    pixels = width * min(_PIXELS_PER_UNIT, _MAX_HEIGHT / height)
    caption = f"<figcaption>Inside {escape('.'.join(path))}</figcaption>" if path else ""
    omitted = aside(f"And {counted(len(every) - len(parts), 'more component')}.") if len(parts) < len(every) else ""
    view = f"{left - _MARGIN:.1f} {-top - _MARGIN:.1f} {width:.1f} {height:.1f}"
    svg = f'<svg class="diagram" role="img" viewBox="{view}" style="max-width:{pixels:.0f}px">'
    return f"<figure>{caption}{svg}{''.join((*drawn, *wires, *labels))}</svg>{omitted}</figure>"


def _chosen(
    parts: dict[str, Instance], connections: Sequence[Connection], path: Path, blame: Blame
) -> dict[str, Instance]:
    if len(parts) <= _MAX_PARTS:
        return parts
    causes = dict.fromkeys(name for name in parts if (*path, name) in blame.causes)
    near = [end[0] for a, b, _ in connections if a[0] in causes or b[0] in causes for end in (a, b) if end[0] in parts]
    return {name: parts[name] for name in list(dict.fromkeys([*causes, *near] or parts))[:_MAX_PARTS]}


def _bounds(points: Sequence[XY]) -> tuple[XY, XY]:
    xs, ys = zip(*points)
    return (min(xs), min(ys)), (max(xs), max(ys))


def _box(instance: Instance, placement: Placement) -> tuple[XY, XY]:
    (left, bottom), (right, top) = instance.icon_extent
    return _bounds([transformed((x, y), instance, placement) for x in (left, right) for y in (bottom, top)])


def _listed(points: Sequence[XY]) -> str:
    return " ".join(f"{x:.1f},{-y:.1f}" for x, y in points)


def _paint(colour: Colour | None) -> str:
    return "#{:02x}{:02x}{:02x}".format(*colour) if colour else "none"


def _shape(shape: Shape, points: Sequence[XY]) -> str:
    if not shape.label:
        tag = "polygon" if shape.is_closed else "polyline"
        return f'<{tag} points="{_listed(points)}" stroke="{_paint(shape.stroke)}" fill="{_paint(shape.fill)}"/>'
    (left, bottom), (right, top) = _bounds(points)
    size = min(top - bottom, 1.7 * (right - left) / len(shape.label) or top - bottom)
    place = f'x="{(left + right) / 2:.1f}" y="{-(bottom + top) / 2:.1f}" font-size="{size:.1f}"'
    return f'<text {place} fill="{_paint(shape.stroke)}">{escape(shortened(shape.label, _MAX_NAME))}</text>'


def _icon(instance: Instance, placement: Placement) -> Iterator[str]:
    for shape in instance.icon:
        yield _shape(shape, [transformed(each, instance, placement) for each in shape.points])
    for connector in instance.children.values():
        if not (connector.is_connector and connector.is_public and connector.icon_placement):
            continue
        for shape in connector.icon:
            on_icon = (transformed(each, connector, connector.icon_placement) for each in shape.points)
            yield _shape(shape, [transformed(each, instance, placement) for each in on_icon])


def _rectangle(box: tuple[XY, XY], kind: str, padding: float) -> str:
    (left, bottom), (right, top) = box
    size = f'width="{right - left + 2 * padding:.1f}" height="{top - bottom + 2 * padding:.1f}"'
    return f'<rect class="{kind}" x="{left - padding:.1f}" y="{-top - padding:.1f}" {size} rx="2"/>'


def _part(name: str, instance: Instance, placement: Placement, box: tuple[XY, XY], scope: Path, blame: Blame) -> str:
    path = (*scope, name)
    kind = "cause" if path in blame.causes else "involved" if path in blame.involved else ""
    pieces = [f"<title>{escape(name)}{escape(f': {instance.type}' if instance.type else '')}</title>"]
    if kind:
        pieces.append(_rectangle(box, "halo", 1.5))
    if not instance.icon:
        pieces.append(_rectangle(box, "plain", -2))
    pieces += _icon(instance, placement)
    for opened in sorted(each for each in blame.open if each[: len(path)] == path):
        x, y = port(instance, placement, opened[len(path) :])
        pieces.append(f'<circle class="open" cx="{x:.1f}" cy="{-y:.1f}" r="3.4"/>')
    return f'<g class="part {kind}">{"".join(pieces)}</g>'


def _label(name: str, instance: Instance, placement: Placement, box: tuple[XY, XY], is_cause: bool) -> str:
    """The name under its icon, or beside it if a wire leaves there."""
    (left, bottom), (right, top) = box
    x, y, kind = (left + right) / 2, bottom - 4.5, "name cause" if is_cause else "name"
    ports = (port(instance, placement, [key]) for key, each in instance.children.items() if each.is_connector)
    if any(math.dist(each, (x, bottom)) < 5 for each in ports):
        x, y, kind = right + 3, (bottom + top) / 2, f"{kind} beside"
    return f'<text class="{kind}" x="{x:.1f}" y="{-y:.1f}">{escape(shortened(name, _MAX_NAME))}</text>'


def _wire(
    connection: Connection, parts: dict[str, Instance], placed: dict[str, Placement], scope: Path, blame: Blame
) -> str:
    ends = connection.left, connection.right
    kind = "wire involved" if all((*scope, *end) in blame.connectors for end in ends) else "wire"
    title = f"<title>connect({escape('.'.join(ends[0]))}, {escape('.'.join(ends[1]))})</title>"
    if len(connection.points) > 1 and all(parts[end[0]].placement for end in ends):
        return f'<path class="{kind}" d="M{_listed(connection.points)}">{title}</path>'
    ports = [port(parts[end[0]], placed[end[0]], end[1:]) for end in ends]
    centres = [centre(parts[end[0]], placed[end[0]]) for end in ends]
    a, b = (_on_rim(own, middle, other) for own, middle, other in zip(ports, centres, ports[::-1]))
    reach = min(0.45 * math.dist(a, b) + 2, 22)
    bends = [_beyond(middle, end, reach) for middle, end in zip(centres, (a, b))]
    return f'<path class="{kind}" d="M{_listed([a])} C{_listed([*bends, b])}">{title}</path>'


def _on_rim(end: XY, middle: XY, other: XY) -> XY:
    """The end of a wire. One that has no port of its own starts at the rim of the icon, on the side of the other."""
    across = max(abs(other[0] - middle[0]), abs(other[1] - middle[1]))
    if math.dist(end, middle) > 1 or across < 1:
        return end
    return middle[0] + 8 * (other[0] - middle[0]) / across, middle[1] + 8 * (other[1] - middle[1]) / across


def _beyond(middle: XY, end: XY, reach: float) -> XY:
    """The point that a wire heads for as it leaves an icon."""
    scale = reach / max(math.dist(middle, end), 1)
    return end[0] + scale * (end[0] - middle[0]), end[1] + scale * (end[1] - middle[1])
