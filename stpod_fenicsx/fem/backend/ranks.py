"""Using only as many ranks and threads as a mesh can keep busy."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cache

from mpi4py import MPI
from threadpoolctl import ThreadpoolController

from stpod_fenicsx.errors import ComputationError, InputError
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.parallel import for_large_messages

FEWEST_CELLS_PER_RANK = {2: 400, 3: 100}  # by dimension; with fewer, a rank talks more than it computes
_TETRAHEDRA_LIKE_A_HEXAHEDRON = 10
_FEWEST_CELLS_FOR_THREADS = 4000
_controller = cache(ThreadpoolController)


def on_useful_ranks[T](comm: MPI.Intracomm, mesh: ArrayMesh, work: Callable[[MPI.Intracomm], T]) -> T:
    """Do `work` on the first ranks while the rest sleep, and give all of them its result or its error."""
    cells = len(mesh.cells) // (_TETRAHEDRA_LIKE_A_HEXAHEDRON if mesh.is_tetrahedral else 1)
    useful = max(1, cells // FEWEST_CELLS_PER_RANK[mesh.dim])
    with _threads(mesh):
        if comm.size <= useful:
            return work(comm)
        team = comm.Split(0 if comm.rank < useful else MPI.UNDEFINED)
        outcome: T | Exception | None = None
        if team:
            try:
                outcome = work(MPI.Intracomm(team))
            except (InputError, ComputationError) as error:  # these arise on all of the team or on none
                outcome = error
            team.Free()
    finished = comm.Ibarrier()
    while not finished.Test():
        time.sleep(0.005)
    shared = for_large_messages(comm).bcast(outcome)
    if isinstance(shared, Exception):
        raise shared
    return shared


def _threads(mesh: ArrayMesh) -> AbstractContextManager:
    """Only the dense fronts of a 3D factorisation gain from threads, and only on cores that no rank needs."""
    is_large = mesh.cell_type == "hexahedron" and len(mesh.cells) > _FEWEST_CELLS_FOR_THREADS
    gains = is_large and MPI.COMM_WORLD.size == 1
    return nullcontext() if gains else _controller().limit(limits=1)
