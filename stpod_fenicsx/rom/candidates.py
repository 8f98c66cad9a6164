"""The ways to interpolate one field, each with its error on runs that it has not seen.

All have the form S(λ) = F(λ) + Σ wₖ(λ) (Sₖ − F(λₖ)), where the curved part F is nothing, the paper's formula
at rank p, or the time warp. The paper's own method has no remainder term. An oscillation is interpolated by
its phase and envelopes, with weights of its own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from stpod_fenicsx.rom.arrays import Array, combine, error_scales, frobenius, short_rows
from stpod_fenicsx.rom.blend import Weights
from stpod_fenicsx.rom.chart import Chart, Modes
from stpod_fenicsx.rom.oscillation import Oscillation, demodulate
from stpod_fenicsx.rom.time_warp import TimeWarp, fit_time_warp
from stpod_fenicsx.rom.weights import BlendFit, fit_blend


@dataclass(eq=False)
class Candidate:
    errors: Array  # relative, of each run predicted from the others
    modes: int = 0
    reference: int | None = None
    angles: Array | None = None  # of each run to the reference
    time_warp: TimeWarp | None = None
    oscillation: Oscillation | None = None
    own_weights: BlendFit | None = None

    @property
    def error(self) -> float:
        return float(self.errors.mean())

    @property
    def angle(self) -> float:
        return 0.0 if self.angles is None else float(self.angles.max())


class Trials:
    def __init__(self, sites: Array, coordinates: Array, left_out: Weights, with_remainder: bool) -> None:
        self.sites, self.coordinates, self.svd = sites, coordinates, Modes(coordinates)
        self._weights, self._with_remainder = left_out, with_remainder
        self._scales = error_scales(frobenius(coordinates))

    def plain(self) -> Candidate:
        return Candidate(self._errors(self._from_others(self.coordinates)))

    def charts(self, p: int, references: Sequence[int]) -> Iterator[Candidate]:
        """A chart knows its own reference, so that run is predicted in the chart of its nearest neighbour."""
        rest = self._from_others(self.coordinates - self.svd.truncated(p)) * self._with_remainder
        for reference in references:
            chart, angles = self.svd.chart(p, reference)
            phi, right, _ = chart.factors(self._weights)
            distances = np.linalg.norm(self.sites - self.sites[reference], axis=1)
            own = Weights(*(weights[reference, None] for weights in self._weights))
            neighbour = int(np.argsort(distances, kind="stable")[1])
            phi[reference], right[reference], _ = self.svd.chart(p, neighbour)[0].factors(own)
            yield Candidate(self._errors(phi @ right + rest), p, reference, angles)

    def time_warp(self) -> Candidate:
        time_warp, left_out = fit_time_warp(self.sites, self.coordinates)
        rest = self._from_others(self.coordinates - time_warp(self.sites))
        return Candidate(self._errors(left_out + rest), time_warp=time_warp)

    def oscillation(self, phases: Array) -> Candidate:
        oscillation = demodulate(self.coordinates, phases)
        weights = fit_blend(self.sites, short_rows(oscillation.features()))
        errors = self._errors(oscillation(weights.blend.left_out().values))
        return Candidate(errors, oscillation=oscillation, own_weights=weights)

    def truncation_error(self, p: int) -> float:
        return float(np.mean(np.linalg.norm(self.svd.sigma[:, p:], axis=1) / self._scales))

    def parts(self, chosen: Candidate) -> tuple[Chart | None, Array | None]:
        """The chart, and the remainder of each run."""
        if chosen.oscillation:
            return None, None
        if chosen.time_warp:
            return None, np.ascontiguousarray(self.coordinates - chosen.time_warp(self.sites))
        if chosen.reference is None:
            return None, self.coordinates
        remainder = self.coordinates - self.svd.truncated(chosen.modes) if self._with_remainder else None
        return self.svd.chart(chosen.modes, chosen.reference)[0], remainder

    def _from_others(self, stack: Array) -> Array:
        return combine(self._weights.values, stack)

    def _errors(self, predictions: Array) -> Array:
        return frobenius(predictions - self.coordinates) / self._scales
