"""A chip warms the section of a finned heat sink, which the air cools. Units are SI, and °C.

    ρc ∂T/∂t = k ΔT,   with k ∂T/∂n = q on the chip and −h (T − T_air) on the fins

As a program: python heat_sink.py H ALLOY RESULT.vtkhdf
"""

import sys

from mpi4py import MPI  # before dolfinx

# isort: split
import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import LinearProblem

import stpod_fenicsx as st

ALLOYS = {"aluminium": (200.0, 2.4e6), "brass": (110.0, 3.2e6), "steel": (50.0, 3.7e6)}  # k and ρc
AIR, FLUX, STEP = 25.0, 5e4, 5.0


def finned_section(comm):
    """A base of 42 × 4 mm with six fins of 2 × 20 mm, and its surface: 1 on the chip, 2 in the air."""
    block = mesh.create_rectangle(comm, [(0, 0), (0.042, 0.024)], (42, 24), mesh.CellType.quadrilateral)
    metal = mesh.locate_entities(block, 2, lambda x: (x[1] < 0.0041) | ((x[0] + 1e-4) % 0.008 < 0.0022))
    sink = mesh.create_submesh(block, 2, metal)[0]
    sink.topology.create_connectivity(1, 2)
    surface = mesh.exterior_facet_indices(sink.topology)
    x, y, _ = mesh.compute_midpoints(sink, 1, surface).T
    tags = np.where(y > 1e-6, 2, abs(x - 0.021) < 0.005).astype(np.int32)
    return sink, ufl.Measure("ds", sink, subdomain_data=mesh.meshtags(sink, 1, surface, tags))


def simulate(values, comm):
    sink, ds = finned_section(comm)
    k, rho_c, h = (fem.Constant(sink, float(each)) for each in (*ALLOYS[values["alloy"]], values["h"]))
    V = fem.functionspace(sink, ("Lagrange", 1))
    T, T_old, u, v = fem.Function(V), fem.Function(V), ufl.TrialFunction(V), ufl.TestFunction(V)
    F = (rho_c * (u - T_old) / STEP * v + k * ufl.dot(ufl.grad(u), ufl.grad(v))) * ufl.dx
    F += h * (u - AIR) * v * ds(2) - FLUX * v * ds(1)
    direct = {"ksp_type": "preonly", "pc_type": "lu"}
    problem = LinearProblem(*ufl.system(F), u=T, petsc_options_prefix="sink_", petsc_options=direct)
    under_the_chip = fem.form(T / 0.01 * ds(1))

    T.x.array[:] = AIR
    recorder = st.Recorder({"temperature": T}, units={"temperature": "°C", "chip": "°C"})
    for step in range(1, 41):
        T_old.x.array[:] = T.x.array
        problem.solve()
        recorder.record(step * STEP, chip=comm.allreduce(fem.assemble_scalar(under_the_chip)))
    return recorder


if __name__ == "__main__":
    simulate({"h": float(sys.argv[1]), "alloy": sys.argv[2]}, MPI.COMM_WORLD).save(sys.argv[3])
