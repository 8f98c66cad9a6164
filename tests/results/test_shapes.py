"""Triangulations, the volume between two shapes, and morphing one mesh onto another."""

import numpy as np
import pytest
import shapely
from scipy.spatial import Delaunay

from stpod_fenicsx.results import Cells
from stpod_fenicsx.results.common_mesh import common_mesh, halved
from stpod_fenicsx.results.foreign.frames import cells_from, grid_cells
from stpod_fenicsx.results.morphing import Morph
from stpod_fenicsx.results.overlap import misplaced
from stpod_fenicsx.results.triangulation import Triangulation


def box(*counts, size=1.0):
    axes = [np.linspace(0, 1, count + 1) for count in counts]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(counts))
    cells = grid_cells(tuple(count + 1 for count in counts), "xyz"[: len(counts)])
    return Triangulation.of(points * size, cells)


def meshed(polygon, size):
    edge = shapely.get_coordinates(shapely.segmentize(polygon.boundary, size))
    grid = np.mgrid[0:40:size, 0:12:size].reshape(2, -1).T
    inner = grid[shapely.contains_xy(polygon.buffer(-0.6 * size), grid)]
    points = np.unique(np.vstack([edge, inner]), axis=0)
    triangles = Delaunay(points).simplices
    kept = shapely.contains_xy(polygon.buffer(-1e-6), points[triangles].mean(axis=1))
    return Triangulation.of_simplices(points, triangles[kept])


def with_flash(length, size):
    return meshed(shapely.box(0, 0, 10, 8).union(shapely.box(0, 0, 10 + length, 1)), size)


@pytest.mark.parametrize("dimension", [2, 3])
def test_cells_are_cut_so_that_neighbours_agree(dimension):
    mesh = box(*[3] * dimension)
    order = np.random.default_rng(1).permutation(len(mesh.points))
    cells = Cells(mesh.cells.types, mesh.cells.offsets, np.argsort(order)[mesh.cells.connectivity])
    mesh = Triangulation.of(mesh.points[order], cells)
    finer = halved([mesh], np.arange(len(mesh.simplices)) % 3 == 0)[0]
    assert len(finer.simplices) > 1.3 * len(mesh.simplices)
    for each in (mesh, finer):
        assert each.volumes.sum() == pytest.approx(1)
        assert np.linalg.norm(each.area_vectors, axis=1).sum() == pytest.approx(2 * dimension)
        assert (each.area_vectors * (each.points[each.facets[:, 0]] - 0.5)).sum(axis=1).min() > 0


def test_a_hexahedron_a_wedge_and_a_pyramid_make_one_solid():
    points = np.vstack([box(1, 1, 1).points, [[2, 0, 0], [2, 0, 1], [0.5, 0.5, 2]]])
    nodes = [0, 4, 6, 2, 1, 5, 7, 3, 4, 8, 6, 5, 9, 7, 1, 5, 7, 3, 10]
    mesh = Triangulation.of(points, cells_from([12, 13, 14], np.array([8, 6, 5]), np.array(nodes)))
    assert mesh.volumes.sum() == pytest.approx(1 + 1 / 2 + 1 / 3)
    assert len(mesh.facets) == 8 + 6 + 4
    places = np.array([[0.3, 0.4, 0.5], [1.2, 0.1, 0.6], [0.5, 0.4, 1.5]])
    assert mesh.sampled({"x": points}, places)["x"] == pytest.approx(places)


def test_a_quadratic_cell_keeps_its_order_and_a_place_outside_reads_the_boundary():
    corners = np.array([[0.0, 0], [2, 0], [0, 1]])
    points = np.vstack([corners, (corners + np.roll(corners, -1, axis=0)) / 2])
    mesh = Triangulation.of(points, Cells.uniform(22, np.arange(6)[None]))
    found = mesh.sampled({"u": points[:, 0] ** 2 + points.prod(axis=1)}, np.array([[0.3, 0.2], [0.5, -4]]))
    assert found["u"] == pytest.approx([0.15, 0.25])


def test_the_misplaced_share_of_shapes_in_closed_form():
    assert misplaced(box(3, 4, size=[1.01, 0.98]), box(5, 2)) == pytest.approx(0.0298, rel=2e-3)
    assert misplaced(box(3, 4, size=[1.1, 1]), box(5, 2), axisymmetric=True) == pytest.approx(0.21, rel=2e-3)
    assert misplaced(box(2, 3, 2, size=[1, 1.01, 0.98]), box(2, 2, 2)) == pytest.approx(0.0298, rel=2e-2)
    assert misplaced(with_flash(20, 1), with_flash(5, 0.7)) == pytest.approx(15 / 85, rel=2e-3)
    assert misplaced(box(3, 4), box(5, 2)) < 1e-12


@pytest.mark.parametrize("length", [1, 20])
def test_flash_is_squeezed_or_drawn_out_and_the_body_stays(length):
    mesh, target = with_flash(10, 0.5), with_flash(length, 0.4)
    moved = Morph(mesh, planes=(0, 1)).onto(target)
    assert misplaced(moved, target) < 3e-3
    assert (moved.determinants / mesh.determinants).min() > 0
    assert np.abs(moved.points - mesh.points)[mesh.points[:, 1] > 4].max() < 0.3
    assert not moved.points[mesh.points == 0].any()


def test_a_hole_is_followed_for_more_than_its_width():
    plate = shapely.box(0, 0, 20, 10)
    meshes = [meshed(plate - shapely.Point(x, 5).buffer(1.5, 5), 0.6) for x in (6, 8, 10, 12, 14)]
    common = common_mesh(meshes)
    assert common.misfits.max() < 1e-3
    assert all((shape.determinants / common.shapes[0].determinants).min() > 0 for shape in common.shapes)


def test_the_common_mesh_is_as_fine_as_each_where_that_is_fine():
    def refined_at(x):
        mesh = box(4, 4)
        for radius in np.geomspace(0.4, 0.1, 6):
            mesh = halved([mesh], np.linalg.norm(mesh.quadrature(False)[0] - [x, 0.5], axis=1) < radius)[0]
        return mesh

    meshes = [refined_at(x) for x in (0.15, 0.85)]
    shape = common_mesh(meshes).shapes[0]
    for mesh, x in zip(meshes, (0.15, 0.85), strict=True):
        spot = np.array([[x, 0.51]])
        assert shape.sizes[shape.locate(spot).simplices] < 2 * mesh.sizes[mesh.locate(spot).simplices]
    assert len(shape.points) < sum(len(mesh.points) for mesh in meshes)
