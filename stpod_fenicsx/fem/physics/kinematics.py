"""Spaces, measures and strain rates in plane strain, axisymmetry or 3D.

dP sums over nodes: friction, contact and heat capacity are integrated there, with the nodes' areas and
volumes inside their coefficients. Each measure has one quadrature rule: FFCx 0.11 silently miscompiles a
sum of one-point and four-point cell integrals.
"""

from math import pi, sqrt

import basix.ufl
import ufl
from ufl.core.expr import Expr


class WeightedMeasure:
    """A measure with a weight, as in dV = 2πr dx."""

    def __init__(self, weight: Expr, measure: ufl.Measure) -> None:
        self.weight, self.measure = weight, measure

    def __rmul__(self, integrand: Expr) -> ufl.Form:
        return integrand * self.weight * self.measure


class Kinematics:
    """A tetrahedron has one Gauss point, and the other cells two along each axis."""

    def __init__(self, cell_type: str, axisymmetric: bool) -> None:
        self.cell_type, self.axisymmetric = cell_type, axisymmetric
        self.dim = 2 if cell_type == "quadrilateral" else 3
        self._degree = 1 if cell_type == "tetrahedron" else 2
        self.point_weight: float = 1 / 6 if cell_type == "tetrahedron" else 1 / 2**self.dim
        self.mesh = ufl.Mesh(basix.ufl.element("Lagrange", cell_type, 1, shape=(self.dim,)))
        self.radius = ufl.SpatialCoordinate(self.mesh)[0]
        self.dx = ufl.dx(self.mesh, degree=self._degree)
        self.dV = WeightedMeasure(2 * pi * self.radius, self.dx) if axisymmetric else self.dx
        self.dP = ufl.Measure("dP", self.mesh, subdomain_id=1)

    def nodal(self, *shape: int) -> ufl.FunctionSpace:
        element = basix.ufl.element("Lagrange", self.cell_type, 1, shape=shape or None)
        return ufl.FunctionSpace(self.mesh, element)

    def cellwise(self) -> ufl.FunctionSpace:
        return ufl.FunctionSpace(self.mesh, basix.ufl.element("DG", self.cell_type, 0))

    def pointwise(self, *shape: int) -> ufl.FunctionSpace:
        element = basix.ufl.quadrature_element(self.cell_type, shape, degree=self._degree)
        return ufl.FunctionSpace(self.mesh, element)

    def div(self, v: Expr) -> Expr:
        return sum(self._stretching(v))

    def e(self, v: Expr) -> Expr:
        """The strain rate ε̇(v) as a vector with e·e = ⅔ ε̇:ε̇, so that |e| is the effective strain rate."""
        shears = [(v[i].dx(j) + v[j].dx(i)) / sqrt(2) for i in range(self.dim) for j in range(i)]
        return sqrt(2 / 3) * ufl.as_vector(self._stretching(v) + shears)

    def deviatoric_e(self, v: Expr) -> Expr:
        """Likewise in 3D, without the change of volume."""
        return self.e(v) - sqrt(2 / 3) * self.div(v) / 3 * ufl.as_vector([1, 1, 1, 0, 0, 0])

    def _stretching(self, v: Expr) -> list[Expr]:
        hoop = [v[0] / self.radius] if self.axisymmetric else []
        return [v[i].dx(i) for i in range(self.dim)] + hoop
