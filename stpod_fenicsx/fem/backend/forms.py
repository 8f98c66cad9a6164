"""Weak forms that belong to no mesh and hold no number, so that each compiles once, and their binding."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from stpod_fenicsx.fem.backend.form_cache import compile_form
from stpod_fenicsx.fem.mesh.distributed import DistributedMesh
from stpod_fenicsx.parallel import together

_COMPILER_FLAGS = ["-O3", "-g0", "-fno-math-errno"]
_VECTORISING_FLAGS = [
    "-march=native",
    "-ffp-contract=fast",
    "-fassociative-math",
    "-fno-signed-zeros",
    "-fno-trapping-math",
]


@dataclass(frozen=True, eq=False)
class WeakForms[C]:
    """Forms by name, and a dataclass whose fields are their UFL coefficients and constants."""

    coefficients: C
    forms: dict[str, ufl.Form]


type FormsFactory[C] = Callable[[str, bool], WeakForms[C]]  # from the cell type, and whether axisymmetric


class BoundForms[C]:
    """Weak forms on a mesh. `coefficients` has a NumPy view of this rank's values for each UFL symbol.

    Values at the Gauss points are (cells, points, ...). The measure dP sums over `summed_nodes`.
    """

    def __init__(self, factory: FormsFactory[C], mesh: DistributedMesh, summed_nodes: np.ndarray) -> None:
        with together(mesh.comm):
            symbols, kernels = _compiled(factory, mesh.cell_type, mesh.axisymmetric)
        self.functions: dict[str, fem.Function] = {}
        functions, constants, views = {}, {}, {}
        for name, symbol in vars(symbols).items():
            if isinstance(symbol, ufl.Constant):
                constants[symbol] = fem.Constant(mesh.dolfinx_mesh, 0.0)
                views[name] = constants[symbol].value
            else:
                element = symbol.ufl_element()
                functions[symbol] = self.functions[name] = fem.Function(mesh.space(element))
                per_cell = (element.dim // element.block_size,) if element.is_quadrature else ()
                views[name] = functions[symbol].x.array.reshape(-1, *per_cell, *symbol.ufl_shape)
        self.coefficients: C = type(symbols)(**views)
        vertices = {fem.IntegralType.vertex: [(1, mesh.vertex_entities(summed_nodes))]}
        self.forms: dict[str, fem.Form] = {
            name: fem.create_form(
                kernel,
                [mesh.space(argument.ufl_element()) for argument in kernel.ufl_form.arguments()],
                mesh.dolfinx_mesh,
                vertices if kernel.ufl_form.integrals_by_type("vertex") else {},
                functions,
                constants,
            )
            for name, kernel in kernels.items()
        }


@cache
def _compiler_flags() -> list[str]:
    """Kernels for this very processor are twice as fast. The flags name it, for a cache that is shared."""
    about = Path("/proc/cpuinfo")
    features = re.search(r"^flags\s*:.*", about.read_text(), re.MULTILINE) if about.exists() else None
    if not features:
        return _COMPILER_FLAGS
    processor = hashlib.sha256(features[0].encode()).hexdigest()[:12]
    return [*_COMPILER_FLAGS, *_VECTORISING_FLAGS, f"-DPROCESSOR_{processor}"]


@cache
def _compiled(factory: FormsFactory[Any], cell_type: str, axisymmetric: bool) -> tuple[Any, dict[str, Any]]:
    weak = factory(cell_type, axisymmetric)
    return weak.coefficients, {
        name: compile_form(form, _compiler_flags()) for name, form in weak.forms.items()
    }
