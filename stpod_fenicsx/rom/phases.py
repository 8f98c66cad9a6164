"""The phase of an oscillation in each run, and how far neighbouring runs are out of step."""

from dataclasses import dataclass

import numpy as np

from stpod_fenicsx.rom.arrays import Array, error_scales, frobenius

LEAST_PROMINENCE = 0.1  # of a full swing; smaller extrema are noise
FAINTEST = 1e-3  # of a run's norm; a ripple of less, as on a plateau, has no extrema
LEAST_STEPS = 12
LEAST_EXTREMA = 3  # in a run; the fastest run needs two more
MOST_CHANGE = 1.6  # from one half-period to the next
LEAST_REGULAR = 0.7  # of a run's extrema must follow one another regularly
DOMINANT = 0.5  # of the variance, at one frequency
LEAST_SHARE = 0.01  # of a run's norm; a fainter oscillation is not worth a notice
UNRESOLVED = 0.25  # an error of this share of the oscillation shows that its phase was missed
QUARTER_TURN, SAME_START, SOME_DRIFT = np.radians([90, 25, 60])


@dataclass
class Phases:
    angles: Array  # θ, (runs, steps), in radians; NaN for a run that does not oscillate
    lags: Array  # (pairs, steps): the difference in θ between neighbouring runs
    share: float  # of the oscillation in the norm of a run

    @property
    def lag(self) -> float:
        """The largest difference in phase between neighbours."""
        return float(np.abs(self.lags).max())

    def too_far_apart(self, sites: Array, errors: Array, lead: float) -> bool:
        """Whether the phase between the runs is unknown, given their leave-one-out `errors`.

        Evenly spaced runs that do not start in step may be whole turns further apart than they seem. They
        then predict one another perfectly, while all that lies midway is in antiphase. Runs may also
        seem to start in step because they drifted by whole turns in the `lead`: the time before the record,
        over its length.
        """
        unrecorded = lead * np.abs(self.lags[:, -1] - self.lags[:, 0])
        limits = np.where(np.ptp(self.lags, axis=1) > SOME_DRIFT, SAME_START, QUARTER_TURN)
        if (np.abs(self.lags[:, 0]) > limits).any() or (unrecorded > np.pi).any():
            lost = _evenly_spaced(sites) or errors.max() > UNRESOLVED * self.share
        else:
            lost = self.lag > QUARTER_TURN and np.median(errors) > UNRESOLVED * self.share
        return bool(lost and self.share > LEAST_SHARE)


def find_phases(sites: Array, coordinates: Array) -> Phases | None:
    """The phases of (runs, rank, steps), or None unless most runs oscillate regularly."""
    if not coordinates.size or coordinates.shape[2] < LEAST_STEPS:
        return None
    runs = coordinates / error_scales(frobenius(coordinates))[:, None, None]
    changes = np.concatenate(np.diff(runs, axis=2).mT)
    signals = np.linalg.eigh(changes.T @ changes)[1][:, -1] @ runs  # along the direction that moves most
    signals *= np.sign(signals.flat[np.abs(signals).argmax()])
    extrema = [_extrema(signal) for signal in signals]
    if min(map(len, extrema)) < LEAST_EXTREMA:  # overtones or noise may add extrema of their own
        smoothed = [_extrema(_fundamental(signal)) for signal in signals]
        extrema = max(extrema, smoothed, key=lambda each: sum(len(times) >= LEAST_EXTREMA for times in each))
    found = [k for k, times in enumerate(extrema) if len(times) >= LEAST_EXTREMA]
    if 2 * len(found) <= len(runs) or max(map(len, extrema)) < LEAST_EXTREMA + 2:
        return None
    angles, amplitudes = np.full(signals.shape, np.nan), []
    for k in found:
        swings = np.diff(signals[k, extrema[k].round().astype(int)])
        angles[k] = _phase(extrema[k], signals.shape[1]) + np.pi * (swings[0] > 0)
        amplitudes.append(np.abs(swings).mean() / 2)
    angles[found], lags = _unwrapped(sites[found], angles[found])
    return Phases(angles, lags, min(float(np.mean(amplitudes) * np.sqrt(signals.shape[1] / 2)), 1.0))


def _evenly_spaced(sites: Array) -> bool:
    """Whether some parameter's levels are nearly whole steps apart."""
    for column in sites.T:
        gaps = np.diff(np.unique(column.round(6)))
        steps = gaps / np.median(gaps)
        if np.abs(steps - steps.round().clip(min=1)).max() < 0.15:
            return True
    return False


def _fundamental(signal: Array) -> Array:
    """The signal without what is faster than its dominant frequency; zero if none dominates."""
    steps = np.arange(len(signal))
    level = signal - np.polyval(np.polyfit(steps, signal, 1), steps)
    power = np.abs(np.fft.rfft(level * np.hanning(len(signal)))) ** 2
    cycles = int(power.argmax())
    if cycles < 2 or power[cycles - 1 : cycles + 2].sum() < DOMINANT * power.sum():
        return np.zeros_like(signal)
    from scipy.ndimage import gaussian_filter1d

    return gaussian_filter1d(signal, len(signal) / cycles / 5)


def _extrema(signal: Array) -> Array:
    """The times, in steps, of peaks and troughs that alternate regularly; none if too few of them do.

    The signal is in units of its run's norm.
    """
    slopes = np.diff(signal)
    if np.count_nonzero(np.diff(slopes[slopes != 0] > 0)) < LEAST_EXTREMA:
        return np.empty(0)
    from scipy.signal import find_peaks

    peaks, troughs = (find_peaks(side * signal, prominence=0) for side in (1, -1))
    steps = np.r_[peaks[0], troughs[0]]
    prominences = np.r_[peaks[1]["prominences"], troughs[1]["prominences"]]
    swing = np.sort(prominences)[-LEAST_EXTREMA]  # not the largest, which may be the jolt of the start
    least = max(LEAST_PROMINENCE * swing, 2 * FAINTEST / np.sqrt(len(signal) / 2))
    steps = np.sort(steps[prominences > least])
    if len(steps) < LEAST_EXTREMA:
        return np.empty(0)
    before, at, after = signal[steps - 1], signal[steps], signal[steps + 1]
    bend = before - 2 * at + after
    times = steps + np.divide(before - after, 2 * bend, out=np.zeros(len(steps)), where=bend != 0)
    steady = np.abs(np.diff(np.log(np.diff(times) + 1e-9))) < np.log(MOST_CHANGE)
    regular = steady & (np.diff(at)[:-1] * np.diff(at)[1:] < 0)
    breaks = np.flatnonzero(np.r_[True, ~regular, True])
    longest = np.diff(breaks).argmax()
    kept = times[breaks[longest] : breaks[longest + 1] + 1]
    return kept if len(kept) >= LEAST_REGULAR * len(times) else np.empty(0)


def _phase(extrema: Array, steps: int) -> Array:
    """θ grows by π from each extremum to the next, and at a steady rate before and after them."""
    middles = (extrema[:-1] + extrema[1:]) / 2  # evenly spaced, even where harmonics skew the wave
    angles, reach = np.pi * (np.arange(len(middles)) + 0.5), max(2, len(middles) // 3)
    first = np.polyval(np.polyfit(middles[:reach], angles[:reach], 1), 0)
    last = np.polyval(np.polyfit(middles[-reach:], angles[-reach:], 1), steps - 1)
    return np.interp(np.arange(steps), np.r_[0, middles, steps - 1], np.r_[first, angles, last])


def _unwrapped(sites: Array, angles: Array) -> tuple[Array, Array]:
    """Add whole turns, so that each run starts nearest its neighbour in a minimum spanning tree."""
    from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

    tree = minimum_spanning_tree(1 + np.linalg.norm(sites[:, None] - sites, axis=2))
    order, neighbours = breadth_first_order(tree, 0, directed=False)
    for k in order:
        start = angles[neighbours[k], 0] if k else 0.0
        angles[k] -= 2 * np.pi * np.round((angles[k, 0] - start) / (2 * np.pi))
    return angles, angles[1:] - angles[neighbours[1:]]
