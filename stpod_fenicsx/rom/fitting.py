"""Fit a surrogate to the runs, and report what was chosen and why."""

from dataclasses import replace
from typing import Any

import numpy as np

from stpod_fenicsx.parallel import on_root, together
from stpod_fenicsx.rom.arrays import Array, Indices, error_scales, frobenius, short_rows
from stpod_fenicsx.rom.basis import JointBasis, truncation
from stpod_fenicsx.rom.candidates import Trials
from stpod_fenicsx.rom.choice import choose
from stpod_fenicsx.rom.compression import Samples, compress
from stpod_fenicsx.rom.error_estimate import expected_error, fit_error_estimate
from stpod_fenicsx.rom.options import Options
from stpod_fenicsx.rom.phases import QUARTER_TURN, find_phases
from stpod_fenicsx.rom.report import report_choice
from stpod_fenicsx.rom.runs import Runs
from stpod_fenicsx.rom.small_rows import find_small_rows, is_noise, is_stacked
from stpod_fenicsx.rom.space import region
from stpod_fenicsx.rom.surrogate import SmallRows, Surrogate
from stpod_fenicsx.rom.weights import fit_blend, lagrange_blend

LONGEST_HISTORY = 50_000  # a longer vector is taken for a steady field
UNPREDICTABLE = 0.8  # small rows with a larger error may be a solver's noise
STRAY_SHARE, UNPREDICTABLE_STRAY = 0.005, 0.1  # so few of the rows may be nodes where the field passes zero

type Report = dict[str, Any]


def fit_runs(sites: Array, runs: Runs, options: Options, comm: Any) -> tuple[Surrogate, Report]:
    """The surrogate for runs at `sites` in the unit box, and the report."""
    samples, basis = compress(sites, runs, options, comm)
    small_rows = _small_rows(samples, runs, comm) if options.method == "auto" else None
    if options.free and small_rows is None and (histories := _as_histories(samples, basis, runs)):
        surrogate, report = _fit_on_root(histories, options, comm)
        return surrogate, report | {"as_history": True}
    surrogate, report = _fit_on_root(samples, options, comm)
    surrogate.basis = basis.gather(surrogate.basis)
    if small_rows is None:
        return surrogate, report

    own_options = replace(options, modes=0 if options.modes == 0 else None, reference=None)
    small, about = fit_runs(samples.sites, runs.subset(samples.indices, small_rows), own_options, comm)
    most = UNPREDICTABLE if len(small_rows) > STRAY_SHARE * runs.dofs else UNPREDICTABLE_STRAY
    is_predictable = max(about["leave_one_out_error"], about["cv_error"]) < most
    counted = is_stacked(small_rows, samples.row_sizes) and is_predictable
    surrogate.small_rows = SmallRows(small_rows, small, counted)
    return surrogate, report | {
        "cv_error": float(surrogate.errors(region(samples.sites)).mean()),
        "out_of_phase": report["out_of_phase"] or about["out_of_phase"],
        "small_rows": {"rows": len(small_rows), "counted": counted, "cv_error": about["cv_error"]},
    }


def _small_rows(samples: Samples, runs: Runs, comm: Any) -> Indices | None:
    """The rows that need a surrogate of their own."""
    rows = find_small_rows(samples.row_sizes)
    with together(comm):
        return None if rows is None or is_noise(runs.subset(samples.indices, rows)) else rows


def _as_histories(samples: Samples, basis: JointBasis, runs: Runs) -> Samples | None:
    """Runs that are vectors, with their rows as steps, if they oscillate and are well out of step."""
    if len(runs.shape) != 1 or runs.dofs != runs.shape[0] or runs.dofs > LONGEST_HISTORY:
        return None
    histories = basis.gather(samples.coordinates[..., 0].T).T[:, None]
    phases = find_phases(samples.sites, histories)
    return replace(samples, coordinates=histories) if phases and phases.lag > QUARTER_TURN else None


def _fit_on_root(samples: Samples, options: Options, comm: Any) -> tuple[Surrogate, Report]:
    import scipy.linalg  # noqa: F401  (loaded here, so that the limit below reaches its BLAS too)
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):  # threads only slow down work on small matrices
        return on_root(comm, lambda: _fit_samples(samples, options))


def _fit_samples(samples: Samples, options: Options) -> tuple[Surrogate, Report]:
    """The surrogate, whose basis is still in the coordinates of the samples, and the report."""
    sites, full = samples.sites, samples.coordinates
    as_published = options.method == "paper" and sites.shape[1] == 1
    plain = (lagrange_blend if as_published else fit_blend)(sites, short_rows(full))
    tolerance = options.final_tolerance(plain.error, samples.tolerance)
    rotation = truncation(full, tolerance - samples.tolerance)
    trials = Trials(sites, rotation.T @ full, plain.blend.left_out(), with_remainder=options.method == "auto")
    choice = choose(trials, samples, options)

    chosen, scales = choice.chosen, error_scales(plain.blend.norms)
    compressed = float(np.mean(frobenius(rotation @ trials.coordinates - full) / scales))
    truncated = options.method == "paper" and chosen.modes > 0
    floor = trials.truncation_error(chosen.modes) if truncated else compressed
    weights = chosen.own_weights or plain
    weights_error = weights.error if chosen.own_weights else choice.candidates[0].error
    estimate = fit_error_estimate(weights, weights_error, chosen.error, floor)
    estimate.out_of_phase = choice.lost_phases.share if choice.lost_phases else None

    chart, remainder = trials.parts(chosen)
    surrogate = Surrogate(
        rotation, weights.blend, estimate, remainder, chart, chosen.time_warp, chosen.oscillation
    )
    if not truncated:  # round-off in the weights can exceed a tolerance that is itself tiny
        missed = np.max(frobenius(surrogate.values(sites, slice(None), slice(None)) - full) / scales)
        tolerance = tolerance if missed <= tolerance else 2 * float(missed)
    figures = {
        "rank": rotation.shape[1],
        "tolerance": tolerance,
        "cv_error": expected_error(estimate, weights.blend),
    }
    return surrogate, figures | report_choice(choice, plain.members, trials, samples)
