"""Places for components that have none, so that connected ones are near each other."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import shortest_path

from sigmafix._modelica.hierarchy.instance import XY, Connection, Instance, Placement

# In the units of a diagram, where an icon is 20 wide.
_SPACING, _LEAST_DISTANCE = 46.0, 38.0
_ROUNDS = 150
_UPRIGHT = ((-10.0, -10.0), (10.0, 10.0))
_MIRRORED = ((10.0, -10.0), (-10.0, 10.0))
# Each with the length of wire that it must save, since an icon reads best as it was drawn.
_ORIENTATIONS = ((_UPRIGHT, 0.0, 0.0), (_MIRRORED, 0.0, 3.0), (_UPRIGHT, 90.0, 8.0), (_UPRIGHT, 270.0, 8.0))


def transformed(point: XY, instance: Instance, placement: Placement) -> XY:
    """A point of the instance's icon, in the coordinates in which it is placed."""
    (left, bottom), (right, top) = instance.icon_extent
    (x1, y1), (x2, y2) = placement.extent
    x, y = x1 + (point[0] - left) * (x2 - x1) / (right - left), y1 + (point[1] - bottom) * (y2 - y1) / (top - bottom)
    cos, sin = math.cos(math.radians(placement.rotation)), math.sin(math.radians(placement.rotation))
    return placement.origin[0] + cos * x - sin * y, placement.origin[1] + sin * x + cos * y


def centre(instance: Instance, placement: Placement) -> XY:
    """The middle of the instance's icon, in the coordinates in which it is placed."""
    (left, bottom), (right, top) = instance.icon_extent
    return transformed(((left + right) / 2, (bottom + top) / 2), instance, placement)


def port(instance: Instance, placement: Placement, path: Sequence[str]) -> XY:
    """Where the connector at this path below the instance is drawn. The centre, if it has no place of its own."""
    connector = instance.children.get(path[0]) if path and not instance.is_connector else None
    if connector is None or connector.icon_placement is None:
        return centre(instance, placement)
    return transformed(centre(connector, connector.icon_placement), instance, placement)


def placements(parts: Mapping[str, Instance], connections: Sequence[Connection]) -> dict[str, Placement]:
    """A placement for each part: its own, or else one of a layout below those that have their own."""
    own = {name: each.placement for name, each in parts.items() if each.placement}
    names = [name for name in parts if name not in own]
    if not names:
        return own
    number = {name: k for k, name in enumerate(names)}
    edges = [(number[a[0]], number[b[0]]) for a, b, _ in connections if a[0] in number and b[0] in number]
    points = _positions(len(names), edges)
    if own:
        centres = np.array([centre(parts[name], each) for name, each in own.items()])
        points += (centres[:, 0].min() - points[:, 0].min(), centres[:, 1].min() - _SPACING - points[:, 1].max())
    found = own | {name: Placement(_UPRIGHT, (float(x), float(y))) for name, (x, y) in zip(names, points)}
    for name in names * 2:  # the second time, its neighbours have been turned too
        found[name] = _turned(name, parts, found, connections)
    return found


def _positions(count: int, edges: Sequence[tuple[int, int]]) -> NDArray[np.float64]:
    """Stress majorization from classical scaling (Gansner, Koren and North, 2004), with the long side across."""
    if count == 1:
        return np.zeros((1, 2))
    adjacent = np.zeros((count, count))
    for a, b in edges:
        adjacent[a, b] = a != b
    steps = shortest_path(adjacent, directed=False, unweighted=True)
    wanted = _SPACING * np.where(np.isfinite(steps), steps, 1 + 0.6 * steps[np.isfinite(steps)].max())
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-0.5 * centring @ wanted**2 @ centring)
    points = vectors[:, :-3:-1] * np.sqrt(np.maximum(values[:-3:-1], 0))
    points += np.random.default_rng(0).normal(size=points.shape)  # or else twins would stay on one spot
    weights = (1 - np.eye(count)) / (wanted + np.eye(count)) ** 2
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    for _ in range(_ROUNDS):
        pull = weights * wanted / _distances(points)
        points = inverse @ (np.diag(pull.sum(axis=1)) - pull) @ points
    points = points @ np.linalg.eigh(points.T @ points)[1][:, ::-1]
    if points[0, 0] > 0:  # what is declared first is mostly the source
        points[:, 0] *= -1
    return _spread(points)


def _distances(points: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.maximum(np.linalg.norm(points[:, None] - points[None], axis=2), 1e-6)


def _spread(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """The points, with those that are too close pushed apart."""
    for _ in range(_ROUNDS):
        distances = _distances(points)
        overlap = np.maximum(_LEAST_DISTANCE - distances, 0) * (1 - np.eye(len(points)))
        if overlap.max() < 0.5:
            break
        points = points + 0.3 * ((points[:, None] - points[None]) * (overlap / distances)[:, :, None]).sum(axis=1)
    return points


def _turned(
    name: str, parts: Mapping[str, Instance], placed: Mapping[str, Placement], connections: Sequence[Connection]
) -> Placement:
    """The part's placement in the orientation that needs the least wire."""
    ends = [pair for a, b, _ in connections for pair in ((a, b), (b, a)) if pair[0][0] == name != pair[1][0]]
    targets = [(own[1:], port(parts[other[0]], placed[other[0]], other[1:])) for own, other in ends]

    def cost(placement: Placement) -> float:
        return sum(math.dist(port(parts[name], placement, path), target) for path, target in targets)

    choices = [(Placement(extent, placed[name].origin, angle), extra) for extent, angle, extra in _ORIENTATIONS]
    return min(choices, key=lambda choice: cost(choice[0]) + choice[1])[0]
