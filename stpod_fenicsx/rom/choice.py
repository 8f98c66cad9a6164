"""Choose p, the reference run, aligned phases or the time warp by leave-one-out error; plain wins a tie."""

from typing import NamedTuple

import numpy as np

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.rom.arrays import Array
from stpod_fenicsx.rom.candidates import Candidate, Trials
from stpod_fenicsx.rom.compression import Samples
from stpod_fenicsx.rom.options import Options
from stpod_fenicsx.rom.phases import Phases, find_phases
from stpod_fenicsx.rom.target import require_logs
from stpod_fenicsx.rom.time_warp import LEAST_STEPS, MOST_SAMPLES

MODES = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20)
REFERENCES = 3  # the runs nearest the centre are tried
SAFE_ANGLE = np.radians(85)
LEAST_GAIN = 0.03  # of the plain error; a gain must also exceed its standard error
SLOW_GAIN = 0.7  # the part of the error that phases or the time warp must get under, being slower to query
SLOW_FROM = 2e-3  # a smaller error is not worth the slower query


class Choice(NamedTuple):
    candidates: list[Candidate]  # plain interpolation first
    chosen: Candidate
    reason: str
    lost_phases: Phases | None  # of an oscillation whose runs are too far apart


def choose(trials: Trials, samples: Samples, options: Options) -> Choice:
    candidates = [trials.plain(), *_charts(trials, samples, options)]
    chosen, reason = _best(candidates, samples, options)
    phases = find_phases(samples.sites, trials.coordinates) if chosen.error > SLOW_FROM else None
    if phases and options.free and np.isfinite(phases.angles).all():
        candidates.append(trials.oscillation(phases.angles))
        if candidates[-1].error < SLOW_GAIN * chosen.error:
            chosen, reason = candidates[-1], "aligned phases have clearly the least leave-one-out error"
    if _time_warp_may_help(trials, chosen, options):
        candidates.append(trials.time_warp())
        if candidates[-1].error < SLOW_GAIN * chosen.error:
            chosen, reason = candidates[-1], "runs differ mostly in pace, so a clock predicts them best"
    lost = phases if phases and phases.too_far_apart(samples.sites, chosen.errors, samples.lead) else None
    return Choice(candidates, chosen, reason, lost)


def central(sites: Array) -> list[int]:
    """The runs from the centre outwards; for one parameter the middle run comes first, as in the paper."""
    distances = np.linalg.norm(sites - np.median(sites, axis=0), axis=1).round(6)
    return np.argsort(distances, kind="stable").tolist()


def _charts(trials: Trials, samples: Samples, options: Options) -> list[Candidate]:
    rank = min(trials.svd.ranks)
    references = central(samples.sites)[: 1 if options.method == "paper" else REFERENCES]
    if options.reference is not None:
        references = [samples.places[options.reference]]
    if options.modes is not None:
        if options.modes > rank and not options.cap_modes:
            label = samples.labels[int(np.argmin(trials.svd.ranks))]
            raise InputError(
                f"modes = {options.modes} exceeds the rank of {label}, {rank}; ask for at most {rank}"
            )
        p = min(options.modes, rank)
        return list(trials.charts(p, references)) if p else []
    if options.method == "auto" and min(trials.coordinates.shape[1:]) < 2:
        return []
    ranks = sorted({min(p, rank) for p in MODES} - {0})
    if options.method == "paper":  # a few runs' leave-one-out errors are too large to show what a low p loses
        ranks = [p for p in ranks if p == ranks[-1] or trials.truncation_error(p) < trials.plain().error / 10]
    return [chart for p in ranks for chart in trials.charts(p, references)]


def _best(candidates: list[Candidate], samples: Samples, options: Options) -> tuple[Candidate, str]:
    plain, *charts = candidates
    if not charts:
        return (
            plain,
            "modes = 0 was asked for"
            if options.modes == 0
            else "histories, steady and zero fields have no modes",
        )
    safe = [chart for chart in charts if chart.angle < SAFE_ANGLE]
    best = min(safe or charts, key=lambda chart: round(chart.error, 11))
    gains = plain.errors - best.errors
    helps = safe and gains.mean() > max(
        LEAST_GAIN * plain.error, gains.std() / np.sqrt(len(gains) - 1), 1e-10
    )
    if options.modes is None and options.method == "auto" and not helps:
        return plain, "no p with safe angles is clearly better than plain interpolation"
    assert best.angles is not None and best.reference is not None
    require_logs(best.angles, samples.labels, best.reference)
    if options.modes is None:
        return best, "this p has the least leave-one-out error among those with safe angles"
    return best, f"modes = {options.modes} was asked for"


def _time_warp_may_help(trials: Trials, chosen: Candidate, options: Options) -> bool:
    runs, rank, steps = trials.coordinates.shape
    return (
        options.free
        and chosen.error > SLOW_FROM
        and rank > 1
        and runs > 2
        and min(steps, MOST_SAMPLES // runs) >= LEAST_STEPS
    )
