"""What matters in the objects of DOLFINx, UFL, PETSc and MPI, which keep their content outside Python.

They are known by the names of their classes, so that none of these libraries is imported.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any


def library_state(value: Any) -> dict[str, Any] | None:
    """The values by name that tell the `value` from another of its class, or None for an unknown class."""
    for kind in type(value).__mro__:
        library, name = kind.__module__.partition(".")[0], kind.__name__.partition("_")[0]
        if read := _READERS.get(f"{library}.{name}"):
            return read(value)
    return None


def _compiled_form(form: Any) -> dict[str, Any]:
    compiled = form._cpp_object
    return {
        "signature": form.module.ffi.string(form.ufcx_form.signature),
        "coefficients": [each.x.array for each in compiled.coefficients],
        "constants": [each.value for each in compiled.constants],
        "mesh": compiled.mesh.geometry.x,
    }


def _symbolic_form(form: Any) -> dict[str, Any]:
    return {
        "signature": form.signature(),
        "coefficients": list(form.coefficients()),
        "constants": list(form.constants()),
        "mesh": [domain.ufl_cargo().geometry.x for domain in form.ufl_domains()],
        "subdomains": [integral.subdomain_data() for integral in form.integrals()],
    }


def _expression(expression: Any) -> dict[str, Any]:
    if expression.ufl_operands:
        return {"operands": list(expression.ufl_operands)}
    return {"text": str(expression)}


def _linear_solver(solver: Any) -> dict[str, Any]:
    settings = solver.getType(), solver.getPC().getType(), solver.getTolerances()
    return {"settings": settings, "matrix": solver.getOperators()[0]}


def _matrix(matrix: Any) -> dict[str, Any]:
    return {"values": matrix.getValuesCSR()[2] if matrix.isAssembled() else None}


_READERS: dict[str, Callable[[Any], dict[str, Any]]] = {
    "dolfinx.Function": lambda f: {"x": f.x.array, "function_space": f.function_space},
    "dolfinx.Constant": lambda constant: {"value": constant.value},
    "dolfinx.FunctionSpace": lambda space: {"element": space.element.signature, "mesh": space.mesh},
    "dolfinx.Mesh": lambda mesh: {"x": mesh.geometry.x},
    "dolfinx.MeshTags": lambda tags: {"indices": tags.indices, "values": tags.values},
    "dolfinx.DirichletBC": lambda condition: {"g": condition.g, "dofs": condition.dof_indices()[0]},
    "dolfinx.Form": _compiled_form,
    "ufl.Form": _symbolic_form,
    "ufl.Expr": _expression,
    "ufl.Measure": lambda dx: {
        "text": (dx.integral_type(), dx.subdomain_id(), dx.metadata()),
        "tags": dx.subdomain_data(),
    },
    "petsc4py.Vec": lambda vector: {"values": vector.array_r.copy()},
    "petsc4py.Mat": _matrix,
    "petsc4py.KSP": _linear_solver,
    "petsc4py.SNES": lambda solver: {"type": (solver.getType(), solver.getTolerances())},
    "mpi4py.Comm": lambda comm: {},
}
