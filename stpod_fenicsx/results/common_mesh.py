"""One mesh for several that differ: one of them, morphed onto the shape of each and refined for all.

Runs can then be interpolated node by node, as in the mesh morphing Gaussian processes of Casenave, Staber
and Roynard.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stpod_fenicsx.results.cells import Cells
from stpod_fenicsx.results.faces import paired_faces
from stpod_fenicsx.results.morphing import Morph, mismatch
from stpod_fenicsx.results.overlap import misplaced
from stpod_fenicsx.results.simplices import SIMPLEX_TYPE, bisected, edges_of
from stpod_fenicsx.results.triangulation import Triangulation

_SAME = 1e-7  # of the volume
_GOOD_FIT, _FAIR_FIT = 0.005, 0.02  # of the volume
_STRETCH_GAIN = 0.3  # a plain stretch comes first if it leaves less than this of the mismatch
_CROWDED_SHARE = 0.1  # of a mesh's cells
_MOST_GROWTH = 8  # of the nodes, over the largest mesh
_MOST_HALVINGS = 24


@dataclass(frozen=True, eq=False)
class CommonMesh:
    """`shapes[k]` has the common cells and the shape of mesh k, but for `misfits[k]` of its volume."""

    shapes: list[Triangulation]
    misfits: np.ndarray

    @property
    def cells(self) -> Cells:
        return self.shapes[0].cells


def common_mesh(
    meshes: Sequence[Triangulation],
    planes: tuple[int, ...] = (),
    keep_cells: bool = False,
    by_faces: bool = False,
) -> CommonMesh:
    """`planes` are the axes whose zero plane bounds every mesh.

    Where some mesh is much finer, the cells are cut into simplices and refined, unless `keep_cells`.
    `by_faces` suits shapes that were designed, whose corners and edges mean the same in each.
    """
    reference = meshes[_reference(meshes)]
    boxed = [_in_box_of(reference, mesh) for mesh in meshes]
    if not reference.is_solid:
        shapes, misfits = boxed, [_distance_apart(*pair) for pair in zip(boxed, meshes, strict=True)]
    elif by_faces and (found := _morphed_by_faces(reference, boxed, meshes, planes)):
        shapes, misfits = found
    else:
        shapes, misfits = _morphed(reference, boxed, meshes, planes)
    shapes = [_with_other_nodes(reference, shape) for shape in shapes]
    return CommonMesh(shapes if keep_cells else _refined(shapes, meshes), np.array(misfits))


def _reference(meshes: Sequence[Triangulation]) -> int:
    """One with much surface, since flash is more easily squeezed away than drawn out of nothing.

    Of those with that surface it is the finest.
    """
    areas = np.array([np.linalg.norm(m.area_vectors, axis=1).sum() if m.is_solid else 1.0 for m in meshes])
    alike = np.isclose(areas, np.sort(areas)[3 * (len(meshes) - 1) // 4], rtol=2e-3)
    return int(np.argmax(alike * [len(mesh.simplices) for mesh in meshes]))


def _in_box_of(mesh: Triangulation, other: Triangulation) -> Triangulation:
    (low, size), (to_low, to_size) = ((m.points.min(axis=0), np.ptp(m.points, axis=0)) for m in (mesh, other))
    if np.array_equal(low, to_low) and np.array_equal(size, to_size):
        return mesh
    return mesh.moved(to_low + (mesh.points - low) * (to_size / np.where(size > 0, size, 1)))


def _distance_apart(first: Triangulation, second: Triangulation) -> float:
    """For lines and shells: the mean distance between them, as a share of their size."""
    gaps = [a.locate(b.points).distances.mean() for a, b in ((first, second), (second, first))]
    return float(max(gaps) / np.ptp(second.points, axis=0).max())


def _morphed_by_faces(
    reference: Triangulation,
    boxed: list[Triangulation],
    meshes: Sequence[Triangulation],
    planes: tuple[int, ...],
) -> tuple[list[Triangulation], list[float]] | None:
    """None if the faces do not pair off, or if some mesh then fits badly or has cells inside out."""
    if not (faces := paired_faces(reference, meshes)):
        return None
    morph, shapes, misfits = Morph(reference, planes), [], []
    for shape, mesh, partners in zip(boxed, meshes, faces[1], strict=True):
        if (misfit := misplaced(shape, mesh)) >= _SAME:
            shape = Morph(morph.onto_faces(faces[0], partners), planes).onto(mesh)
            misfit = misplaced(shape, mesh)
        if misfit > _FAIR_FIT or (shape.determinants * reference.determinants < 0).any():
            return None
        shapes.append(shape)
        misfits.append(misfit)
    return shapes, misfits


def _morphed(
    reference: Triangulation,
    boxed: list[Triangulation],
    meshes: Sequence[Triangulation],
    planes: tuple[int, ...],
) -> tuple[list[Triangulation], list[float]]:
    """The nearest shapes come first, so that a far one can be reached by way of them."""
    gaps = np.array([mismatch(reference, mesh) for mesh in meshes])
    is_stretched = sum(map(mismatch, boxed, meshes)) < _STRETCH_GAIN * gaps.sum()
    morph, done = Morph(reference, planes), {}
    for k in np.argsort(gaps).tolist():
        start = boxed[k] if is_stretched else reference
        if (misfit := misplaced(start, meshes[k])) < _SAME:
            done[k] = start, misfit
            continue
        tries = [(Morph(start, planes) if is_stretched else morph).onto(meshes[k])]
        misfits = [misplaced(tries[0], meshes[k])]
        if misfits[0] > _GOOD_FIT and done:
            nearest = min((shape for shape, _ in done.values()), key=lambda shape: mismatch(shape, meshes[k]))
            tries.append(Morph(nearest, planes).onto(meshes[k]))
            misfits.append(misplaced(tries[1], meshes[k]))
        done[k] = tries[int(np.argmin(misfits))], min(misfits)
    return [done[k][0] for k in range(len(meshes))], [done[k][1] for k in range(len(meshes))]


def _with_other_nodes(reference: Triangulation, shape: Triangulation) -> Triangulation:
    """Only the corners of cells have been moved. Nodes between them follow."""
    others = np.setdiff1d(np.arange(len(reference.points)), reference.simplices)
    if not len(others) or shape is reference:
        return shape
    corners = Triangulation.of_simplices(reference.points, reference.simplices)
    moves = corners.sampled({"": shape.points - reference.points}, reference.points[others])[""]
    points = shape.points.copy()
    points[others] = reference.points[others] + moves
    return shape.moved(points)


def _refined(shapes: list[Triangulation], meshes: Sequence[Triangulation]) -> list[Triangulation]:
    """Simplices are halved while one holds as many of some mesh's simplices as halving each edge makes."""
    crowd, first = 2 ** (shapes[0].simplices.shape[1] - 1), shapes[0]
    centres = [mesh.points[mesh.simplices].mean(axis=1) for mesh in meshes]
    holders = [shape.locate(own).simplices for shape, own in zip(shapes, centres, strict=True)]
    is_simplicial = (first.cells.types == SIMPLEX_TYPE[first.simplices.shape[1]]).all()
    if not is_simplicial:
        if all((np.bincount(each)[each] >= 2 * crowd).mean() < _CROWDED_SHARE for each in holders):
            return shapes
        used, simplices = np.unique(first.simplices, return_inverse=True)
        first = Triangulation.of_simplices(first.points[used], simplices.reshape(first.simplices.shape))
        shapes = [first.moved(shape.points[used]) for shape in shapes]
    for _ in range(_MOST_HALVINGS):
        counts = np.max([np.bincount(each, minlength=len(first.simplices)) for each in holders], axis=0)
        if counts.max() < crowd or len(first.points) > _MOST_GROWTH * max(len(m.points) for m in meshes):
            break
        shapes = halved(shapes, counts >= crowd)
        first = shapes[0]
        holders = [shape.locate(own).simplices for shape, own in zip(shapes, centres, strict=True)]
    return shapes


def halved(shapes: list[Triangulation], chosen: np.ndarray) -> list[Triangulation]:
    """The longest edge of each chosen simplex is halved, and that of each other simplex which this cuts."""
    points, simplices = np.array([shape.points for shape in shapes]), shapes[0].simplices
    edges, own = edges_of(simplices)
    lengths = np.linalg.norm(points[:, edges[:, 0]] - points[:, edges[:, 1]], axis=2).mean(axis=0)
    longest, is_cut = own[np.arange(len(own)), lengths[own].argmax(axis=1)], np.zeros(len(edges), dtype=bool)
    for _ in range(3):
        is_cut[longest[chosen]] = True
        chosen = is_cut[own].any(axis=1)
    simplices, ends = bisected(simplices, points.shape[1], lengths * is_cut)
    points = np.concatenate([points, points[:, ends].mean(axis=2)], axis=1)
    first = Triangulation.of_simplices(points[0], simplices)
    return [first.moved(each) for each in points]
