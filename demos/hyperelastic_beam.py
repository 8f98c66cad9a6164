"""A surrogate of someone else's simulation: a rubber cantilever that bends far under a force at its tip.

    Π(u) = ∫ ψ dx − ∫ t·u ds is least,   ψ = μ/2 (tr FᵀF − 2) − μ ln J + λ/2 (ln J)²,   F = I + ∇u

The beam is neo-Hookean, in plane strain, and measured in mm, N and MPa. The solver is plain DOLFINx but
for its Recorder. Usage: [mpiexec -n 2] python hyperelastic_beam.py [FOLDER]
"""

import sys

from mpi4py import MPI  # before dolfinx

# isort: split
import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import NonlinearProblem

import stpod_fenicsx as st

LENGTH, HEIGHT, MU, LAMBDA = 100.0, 5.0, 1.0, 4.0
NEWTON = {"snes_linesearch_type": "none", "snes_error_if_not_converged": True, "pc_type": "lu"}


def simulate(values, comm):
    beam = mesh.create_rectangle(comm, [(0, 0), (LENGTH, HEIGHT)], (30, 2), mesh.CellType.quadrilateral)
    V = fem.functionspace(beam, ("Lagrange", 2, (2,)))
    u, traction = fem.Function(V), fem.Constant(beam, np.zeros(2))
    clamp = fem.dirichletbc(np.zeros(2), fem.locate_dofs_geometrical(V, lambda x: np.isclose(x[0], 0)), V)
    tip = mesh.locate_entities_boundary(beam, 1, lambda x: np.isclose(x[0], LENGTH))
    ds = ufl.Measure("ds", beam, subdomain_data=mesh.meshtags(beam, 1, tip, 1))

    F = ufl.Identity(2) + ufl.grad(u)
    ln_J = ufl.ln(ufl.det(F))
    psi = MU / 2 * (ufl.tr(F.T * F) - 2) - MU * ln_J + LAMBDA / 2 * ln_J**2
    energy = psi * ufl.dx(degree=4) - ufl.dot(traction, u) * ds(1)
    problem = NonlinearProblem(
        ufl.derivative(energy, u), u, bcs=[clamp], petsc_options_prefix="beam_", petsc_options=NEWTON
    )
    sag = fem.form(-u[1] / HEIGHT * ds(1))

    recorder = st.Recorder({"displacement": u}, units={"displacement": "mm", "sag": "mm"})
    angle = np.radians(values["angle"])  # 0 pulls straight down, and 90 along the beam
    for share in np.linspace(0.05, 1, 20):
        traction.value = share * values["force"] / HEIGHT * np.array([np.sin(angle), -np.cos(angle)])
        problem.solve()
        recorder.record(share, sag=comm.allreduce(fem.assemble_scalar(sag)))
    return recorder


folder = sys.argv[1] if sys.argv[1:] else "beam-study"
ranges = {"force": {"min": 0.001, "max": 0.01, "scale": "log"}, "angle": {"min": -30, "max": 60}}
model = st.train(simulate, folder, parameters=ranges, tolerance=0.001)

if MPI.COMM_WORLD.rank == 0:
    setting = {"force": 0.0069444, "angle": 0.0}  # force × length² is twice the bending stiffness
    predicted, simulated = model.predict(setting), simulate(setting, MPI.COMM_SELF).run()
    exact, estimate = simulated["displacement"], predicted.info["error"]["displacement"]
    error = np.linalg.norm(predicted["displacement"] - exact) / np.linalg.norm(exact)
    print(f"From {len(model.samples['force'])} runs, a new one is {error:.3%} off, estimated {estimate:.3%}.")
    print(f"Its tip sags by {predicted['sag'][-1]:.2f} mm, and that of Euler's elastica by 49.35 mm.")
    print(f"Next: stpod explore {folder}")
