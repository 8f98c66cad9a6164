"""A die's elastic stress: one solve under the contact forces of one moment, and the grip of its rings."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
from mpi4py import MPI

from stpod_fenicsx.fem.backend.failures import CannotGoOn, StepFailed
from stpod_fenicsx.fem.backend.forms import BoundForms
from stpod_fenicsx.fem.backend.snes import System
from stpod_fenicsx.fem.contact.dies import Die
from stpod_fenicsx.fem.die_analysis.body import FIT, DieBody, radii
from stpod_fenicsx.fem.die_analysis.elastic_forms import ElasticCoefficients, elastic_forms
from stpod_fenicsx.fem.die_analysis.face import as_flux, spread_of_forces
from stpod_fenicsx.fem.die_analysis.solid import two_levels
from stpod_fenicsx.fem.die_analysis.solid.blocks import is_round
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.mesh.distributed import DistributedMesh
from stpod_fenicsx.fem.physics.flow_field import FlowField
from stpod_fenicsx.fem.physics.heat import LINEAR

_IN_A_FIT = 1e-9  # of the stiffness of steel: just enough to hold the inner nodes of its cells
_STIFF, _SOFT = 1e6, 1e-4  # springs, against the die's own stiffness
_PROJECTION = LINEAR | {"ksp_type": "cg", "pc_type": "jacobi", "ksp_rtol": 1e-12}
_AS_A_TENSOR = [[0, 3, 4], [3, 1, 5], [4, 5, 2]]


def under_load(
    dies: tuple[Die, ...], flow: FlowField, load: float, step: int | None = None
) -> tuple[Die, ...]:
    """The dies, with this moment's traction if the ram's `load` is the highest yet or `step` is wanted."""

    def loaded(index: int, die: Die) -> Die:
        if not (body := die.body) or not body.analysis.stress:
            return die
        wanted = body.analysis.stress_step
        if not ((step and step <= wanted) if wanted else load > body.load):
            return die
        pushes = flow.pushes[index]
        forces = spread_of_forces(flow.mesh, die, pushes) @ (pushes + flow.drags[index])
        return replace(die, body=replace(body, load=load, traction=forces / body.facet_areas[:, None]))

    return tuple(loaded(index, die) for index, die in enumerate(dies))


def stress_fields(body: DieBody, comm: MPI.Intracomm) -> dict[str, np.ndarray]:
    """By node, in MPa."""
    mesh, components = body.mesh, _components(body, comm)
    tensors = np.pad(components, [(0, 0), (0, 6 - components.shape[1])])[:, _AS_A_TENSOR]
    principal = np.linalg.eigvalsh(tensors)
    fields = {
        "effective_stress": np.linalg.norm(principal - np.roll(principal, 1, axis=1), axis=1) / np.sqrt(2),
        "max_principal_stress": principal[:, -1],
    }
    if mesh.axisymmetric:
        fields["hoop_stress"] = components[:, 2]
    elif mesh.dim == 3 and is_round(mesh.points, mesh.mirrors):
        angles = np.arctan2(mesh.points[:, 1], mesh.points[:, 0])
        around = np.column_stack([-np.sin(angles), np.cos(angles), 0 * angles])
        fields["hoop_stress"] = np.einsum("pi,pij,pj->p", around, tensors, around)
    return fields


def _components(body: DieBody, comm: MPI.Intracomm) -> np.ndarray:
    share = DistributedMesh(body.mesh, comm)
    bound = BoundForms(elastic_forms, share, np.empty(0, dtype=int))
    values: ElasticCoefficients[np.ndarray] = bound.coefficients
    for name, by_cell in (_materials(body) | _surface(body)).items():
        getattr(values, name)[:] = by_cell[share.cells]
    mesh, modulus = body.mesh, body.analysis.material.youngs_modulus
    size = np.ptp(mesh.points, axis=0).max()
    values.stiff[...] = _STIFF * modulus / size * (2 * np.pi * size if mesh.axisymmetric else 1)
    is_held = (
        mesh.axisymmetric or sum(len(nodes) > 0 for nodes in mesh.boundary.held.values()) == mesh.dim - 1
    )
    values.soft[...] = 0 if is_held else _SOFT * modulus / size
    if mesh.dim == 2 or not _iterated(bound, share, body.regions):
        values.displacement[:] = 0
        _solve(bound, "displacement", LINEAR)
    _solve(bound, "stress", _PROJECTION)
    if not np.isfinite(stress := share.whole_nodal(values.stress)).all():
        raise CannotGoOn("the elastic solve of a die failed", "Try another dies.refinement")
    return stress


def _system(bound: BoundForms, unknown: str, options: dict[str, Any]) -> System:
    forms = {name: bound.forms[f"{unknown}_{name}"] for name in ("residual", "jacobian")}
    system = System(forms, bound.functions[unknown], options, "stpod_die_stress_")
    system.assemble_matrix()
    return system


def _solve(bound: BoundForms, unknown: str, options: dict[str, Any]) -> None:
    with closing(_system(bound, unknown, options)) as system:
        system.solve()


def _iterated(bound: BoundForms, share: DistributedMesh, regions: np.ndarray) -> bool:
    """Whether multigrid has found the displacement."""
    with closing(_system(bound, "displacement", two_levels.options(FIT in regions))) as system:
        two_levels.add_levels(system, share, bound.functions["displacement"].function_space, regions == FIT)
        try:
            system.solve()
        except StepFailed:
            return False
    return True


def _materials(body: DieBody) -> dict[str, np.ndarray]:
    material, rings, regions = body.analysis.material, body.analysis.rings, body.regions
    moduli = [material.youngs_modulus, *(ring.youngs_modulus or material.youngs_modulus for ring in rings)]
    is_steel, ratio = regions != FIT, material.poissons_ratio
    shear = np.where(is_steel, 1, _IN_A_FIT) * np.array(moduli)[regions] / (2 * (1 + ratio))
    corners = radii(body.mesh.points[body.mesh.cells[~is_steel]])
    inside = np.searchsorted([ring.diameter / 2 for ring in rings], corners.mean(axis=1))
    strain = np.zeros(len(regions))
    strain[~is_steel] = -np.array([ring.radial_interference for ring in rings])[inside] / np.ptp(
        corners, axis=1
    )
    return {
        "lame": 2 * shear * ratio / (1 - 2 * ratio),
        "shear_modulus": shear,
        "fit_modulus": ~is_steel * material.youngs_modulus,
        "fit_strain": strain,
        "is_steel": is_steel,
    }


def _surface(body: DieBody) -> dict[str, np.ndarray]:
    """Each ring rests on its own end, even where that is not level with the die's back."""
    mesh, whole = body.mesh, ArrayMesh(body.mesh.points, body.mesh.cells)
    region = body.regions[mesh.boundary.cells_beneath]
    of_rings = (region > 0) & (body.facing * mesh.facet_normals[:, -1] < -0.5)
    on_plane = (whole.points[whole.boundary.facets][..., list(mesh.zero_planes)] == 0).all(axis=1).any(axis=1)
    return {
        "traction": as_flux(mesh, body.traction),
        "on_bolster": as_flux(
            mesh, 1.0 * (body.at_the_back(mesh.boundary.facets) & (region == 0) | of_rings)
        ),
        "on_plane": as_flux(whole, 1.0 * on_plane),
    }
