"""The covariance between runs, as a function of their parameters.

    K(x, x′) = [exp(−r²/6) + a / (1 + r²/6) + e⁻ʳ (b (1 + r + r²/3) + c (1 + r) + d)] (1 + v·v′)

with r = |u − u′|. The bracket adds Gauss's kernel, Cauchy's and Matérn's of order ⁵⁄₂, ³⁄₂ and ½, so that
the data decide how smooth the field is. The last factor lets the field be proportional to a parameter,
such as a load. Both u and v are linear in the warped parameters z. A shear in u lets the field change
quickly along a combination of them; with log warps that is a product of powers, like a Péclet number.
"""

from dataclasses import dataclass

import numpy as np

from stpod_fenicsx.rom.arrays import Array, Indices

SCALE, SLOPE, BEND, POWER, RATE = range(5)  # the rows of `Kernel.axes`
STRAIGHT_BELOW = 0.3  # a warp goes on as a line from here, short of its pole at 0

type Features = tuple[Array, Array]


@dataclass
class Kernel:
    """A stack of kernels, evaluated together: every result has the stack as its first axis."""

    axes: Array  # (stack, 4 or 5, inputs); with five rows the last input is time
    shear: Array  # (stack, inputs, inputs), zero on the diagonal
    roughness: Array  # (stack, 4): the logs of a, b, c and d

    def __post_init__(self) -> None:
        self._axes = axes = self.axes[:, :, None, :].swapaxes(0, 1)
        bend, self._power = (np.where(np.abs(x) < 1e-8, 1e-8, x) for x in (axes[BEND], axes[POWER]))
        side, stretch = np.sign(bend), np.expm1(np.abs(bend))
        self._stretch, self._start = side * stretch, (side < 0) * stretch
        self._height, self._middle = side / np.expm1(self._power * np.abs(bend)), side / 2
        self._metric = (np.eye(self.shear.shape[1]) + self.shear) * np.exp(axes[SCALE])
        self._slope = np.exp(axes[SLOPE])
        self._cauchy, b, c, d = np.exp(self.roughness).T[:, :, None, None]
        self._matern = b + c + d, b + c, b / 3

    def picked(self, stack: Indices) -> "Kernel":
        return Kernel(self.axes[stack], self.shear[stack], self.roughness[stack])

    def features(self, points: Array) -> Features:
        """u and v at (k, inputs) points of the unit box.

        The warp is z ∝ (1 + βx)^power with β = exp|bend| − 1, mirrored for a negative bend: from a line
        (β = 0) to a logarithm (power 0) or a reciprocal (power −1). Time runs on a clock whose rate
        depends on the parameters.
        """
        stretched = self._start + self._stretch * points
        held = np.maximum(stretched, STRAIGHT_BELOW - 1)
        bent = np.expm1(self._power * np.log1p(held))
        if (held != stretched).any():
            bent += (stretched - held) * (bent + 1) * (self._power / STRAIGHT_BELOW)
        z = bent * self._height - self._middle
        if len(self._axes) > RATE:
            rate = (z * self._axes[RATE])[..., :-1].sum(axis=2)
            z[..., -1] = (z[..., -1] + 0.5) * np.exp(np.minimum(rate, 8)) - 0.5
        return z @ self._metric, z * self._slope

    def __call__(self, first: Features, second: Features) -> Array:
        squares, (constant, linear, quadratic) = squared_distances(first[0], second[0]), self._matern
        r, sixth = np.sqrt(squares), squares / -6
        radial = np.exp(-r) * (constant + r * (linear + r * quadratic))
        radial += np.exp(sixth) + self._cauchy / (1 - sixth)
        return radial * (1 + first[1] @ second[1].mT)

    def diagonal(self, features: Features) -> Array:
        return (1 + self._cauchy + self._matern[0])[:, 0] * (1 + (features[1] ** 2).sum(axis=2))


def squared_distances(first: Array, second: Array) -> Array:
    """From differences, since products cannot tell close points apart."""
    gaps = first.mT.copy()[..., None] - second.mT.copy()[..., None, :]
    gaps *= gaps
    return gaps.sum(axis=1)
