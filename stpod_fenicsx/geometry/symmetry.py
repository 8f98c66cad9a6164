"""Whether a surface is the mirror image of itself or of another, as far as its facets can tell."""

from __future__ import annotations

import numpy as np

from stpod_fenicsx.geometry.surfaces import Surface

_COPLANAR, _CREASE = 1e-4, np.radians(35)
_ROUND_OFF, _LARGEST_CHORD_ERROR = 2e-5, 3e-3  # of the size


def lies_on(points: np.ndarray, surface: Surface) -> bool:
    """Whether the points are on the true surface for which these facets stand.

    The facets of a symmetric shape are seldom symmetric, so the points may be off by the error of the chords
    nearby. A flat face has none, and there the shallowest mark counts.
    """
    size = np.ptp(surface.bounds, axis=0).max()
    allowed = _ROUND_OFF * size + np.minimum(_chord_errors(surface), _LARGEST_CHORD_ERROR * size)
    for some in (points[::50], points):
        triangle, foot = surface.closest(some)
        if np.any(np.linalg.norm(some - foot, axis=1) > allowed[triangle]):
            return False
    return True


def _chord_errors(surface: Surface) -> np.ndarray:
    """A bound for each triangle. A chord of length h whose ends turn by θ is h θ / 8 off its arc."""
    corners, normals, beside = surface.points[surface.triangles], surface.normals, surface.neighbours
    edges = np.linalg.norm(np.roll(corners, -1, axis=1) - np.roll(corners, -2, axis=1), axis=2)
    areas = np.linalg.norm(surface.area_vectors, axis=1)
    turns = np.arccos(np.einsum("tk,tak->ta", normals, normals[beside]).clip(-1, 1))
    widths = 2 * np.minimum(areas[:, None], areas[beside]) / np.maximum(edges, 1e-300)
    is_curved_both_ways = turns.min(axis=1, keepdims=True) > _COPLANAR  # else its length may be straight
    chords = np.where(is_curved_both_ways, edges.max(axis=1, keepdims=True), widths)
    errors = (chords * turns * (turns < _CREASE)).max(axis=1) / 3
    at_points = np.zeros(len(surface.points))
    np.maximum.at(at_points, surface.triangles, errors[:, None])
    return at_points[surface.triangles].max(axis=1)
