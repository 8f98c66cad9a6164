"""Filling a closed surface of triangles with tetrahedra, by gmsh.

It is run as a script, so that a hang or a crash of gmsh stays in that process: the .npz file that is named
holds `points` and `triangles` before, and `points` and `cells` after.
"""

from __future__ import annotations

import sys

import numpy as np

_TRIANGLE, _TETRAHEDRON = 2, 4  # gmsh's types of element


def filled(points: np.ndarray, triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points and the tetrahedra. The triangles stay as they are."""
    import gmsh

    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    skin = gmsh.model.addDiscreteEntity(2)
    gmsh.model.mesh.addNodes(2, skin, np.arange(len(points)) + 1, points.ravel())
    gmsh.model.mesh.addElementsByType(skin, _TRIANGLE, [], triangles.ravel() + 1)
    gmsh.model.geo.addVolume([gmsh.model.geo.addSurfaceLoop([skin])])
    gmsh.model.geo.synchronize()
    gmsh.model.mesh.generate(3)
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    used, cells = np.unique(gmsh.model.mesh.getElementsByType(_TETRAHEDRON)[1], return_inverse=True)
    if not len(used):
        raise RuntimeError("gmsh made no tetrahedra")
    return coordinates.reshape(-1, 3)[np.argsort(tags)[np.searchsorted(np.sort(tags), used)]], cells.reshape(
        -1, 4
    )


if __name__ == "__main__":
    with np.load(sys.argv[1]) as given:
        nodes, tetrahedra = filled(given["points"], given["triangles"])
    np.savez(sys.argv[1], points=nodes, cells=tetrahedra)
