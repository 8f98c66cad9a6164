"""The spaces and measures that a die's forms need beyond the part's."""

from math import pi

import basix.ufl
import ufl

from stpod_fenicsx.fem.physics.kinematics import Kinematics, WeightedMeasure

_FINE_DEGREE = 4  # integrates the stiffness of biquadratic cells; quadratic tetrahedra need only 2


class DieKinematics(Kinematics):
    """`ds` runs over the mesh's boundary, and `dS` over the surface that this stands for."""

    def __init__(self, cell_type: str, axisymmetric: bool) -> None:
        super().__init__(cell_type, axisymmetric)
        weight = 2 * pi * self.radius if axisymmetric else ufl.as_ufl(1.0)
        self.normal = ufl.FacetNormal(self.mesh)
        self.ds = ufl.ds(self.mesh, degree=_FINE_DEGREE)
        self.dS = WeightedMeasure(weight, self.ds)
        self.dx = ufl.dx(self.mesh, degree=2)
        self.fine_dV = WeightedMeasure(weight, ufl.dx(self.mesh, degree=_FINE_DEGREE if self.dim == 2 else 2))

    def flux(self, *shape: int) -> ufl.FunctionSpace:
        """Constant in each cell; times the normal, it gives a value of that shape on a facet."""
        element = basix.ufl.element("DG", self.cell_type, 0, shape=(*shape, self.dim))
        return ufl.FunctionSpace(self.mesh, element)
