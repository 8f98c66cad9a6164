"""Drawing a mesh where a recorded displacement takes it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from stpod_fenicsx.errors import InputError, did_you_mean
from stpod_fenicsx.results import Run

_USUAL_NAMES = ("displacement", "displacements", "disp", "displ")
_VISIBLE, _MAGNIFIED_TO = 0.02, 0.1  # of the mesh's size


@dataclass(frozen=True)
class Warp:
    """Each node is drawn moved by `scale` times the `field`. With no field, nothing is moved."""

    field: str | None = None
    scale: float = 1.0

    @classmethod
    def of(cls, runs: Sequence[Run], field: str | None = None, scale: float | None = None) -> Warp:
        """The warp for runs that are to be seen alike.

        Args:
            runs: The runs, which have the same fields.
            field: The name of a vector at the nodes. By default, one called displacement, unless the mesh
                moves by itself.
            scale: The factor on the field. By default 1, or a round number that makes a small one visible.
        """
        vectors = _vectors(runs[0])
        if field is not None and field not in vectors:
            cure = did_you_mean(field, vectors) if vectors else "it has none"
            raise InputError(f"'{field}' is no vector at the nodes of a fixed mesh, as --warp needs; {cure}")
        field = field or next((name for name in vectors if name.lower() in _USUAL_NAMES), None)
        if scale is not None and (field is None or not math.isfinite(scale)):
            raise InputError("--warp-scale needs a finite number, and a displacement, which --warp names")
        if field is None or scale == 0:
            return cls()
        if scale is None:
            largest = max(float(np.abs(np.nan_to_num(run[field], posinf=0, neginf=0)).max()) for run in runs)
            scale = _round_scale(largest / (np.ptp(runs[0].points, axis=0).max() or 1.0))
        return cls(field, scale)

    @property
    def remark(self) -> str:
        """What a picture must say, so that nobody takes a magnified shape for the true one."""
        return f"{self.field} drawn × {self.scale:,.10g}" if self.field and self.scale != 1 else ""

    def __call__(self, run: Run) -> Run:
        """The `run` with a "position", for drawing only."""
        if self.field is None or self.field not in run:
            return run
        moved = np.nan_to_num(run[self.field], posinf=0, neginf=0)
        width = max(moved.shape[2], run.points.shape[1])  # a flat plate may bend out of its plane
        if not moved[..., run.points.shape[1] :].any():
            width = run.points.shape[1]
        points, moved = _padded(run.points, width), _padded(moved[..., :width], width)
        return replace(run, points=points, fields=run.fields | {"position": points + self.scale * moved})


def _vectors(run: Run) -> list[str]:
    """A line is drawn as a graph, which leaves nothing to warp."""
    if "position" in run or run.working or np.count_nonzero(np.ptp(run.points, axis=0)) < 2:
        return []
    shapes = [(len(run.points), 2), (len(run.points), 3)]
    return [name for name in run.fields if run[name].shape[1:] in shapes and name not in run.on_cells]


def _padded(vectors: np.ndarray, width: int) -> np.ndarray:
    return np.pad(vectors, [(0, 0)] * (vectors.ndim - 1) + [(0, width - vectors.shape[-1])])


def _round_scale(share: float) -> float:
    """1, 2 or 5 times a power of ten, for a displacement that is this `share` of the mesh's size."""
    if share >= _VISIBLE or share < 1e-15:
        return 1.0
    wanted = _MAGNIFIED_TO / share
    power = 10.0 ** math.floor(math.log10(wanted))
    return max(step * power for step in (1, 2, 5) if step == 1 or step * power <= wanted)
