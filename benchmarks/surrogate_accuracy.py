"""The surrogate's error on unseen runs beside the peers', and how well it knows that error.

The peers take about ten minutes the first time; their errors are then cached under build/.
"""

import warnings
from itertools import product

import numpy as np
from _bar_runs import bar_datasets
from _surrogate_holdout import HELD_OUT
from _surrogate_problems import PROBLEMS, dataset
from _surrogate_tools import ROOT, coverage, peer_errors, print_table, unseen_errors

from stpod_fenicsx import Notice, SpaceTimePOD

RUNS = (4, 8, 16, 32)
HEAT = ROOT.parent / "shared" / "data" / "unsteady-heat.npz"
PEERS = ("EZyRB", "SMT", "pyMOR")


def measure(data):
    """The fitted surrogate, and its error on each unseen run."""
    rom = SpaceTimePOD().fit(data["parameters"], data["snapshots"], log=data.get("log"))
    return rom, unseen_errors(rom, data)


def self_knowledge(data):
    """The true error, the estimates over it, and the share of values in their 90 % intervals."""
    rom, errors = measure(data)
    unseen = data["test_parameters"]
    inside = ~rom.outside(unseen)
    return {
        "error": errors.mean(),
        "estimate": rom.estimate_error(unseen).mean() / errors.mean(),
        "cv_error": rom.cv_error / errors[inside].mean() if inside.any() else np.nan,
        "covered": coverage(rom, data),
    }


def headline():
    sets = bar_datasets() | {"travelling pulse": dataset("pulse", 8)}
    if HEAT.exists():
        sets = {"unsteady heat": dict(np.load(HEAT))} | sets
    else:
        print(f"The heat data set is skipped: {HEAT} is absent.\n")
    rows = []
    for (name, data), peers in zip(sets.items(), peer_errors(sets.values()), strict=True):
        rom, errors = measure(data)
        error = errors.mean()
        theirs = [100 * peers.get(peer, np.nan) for peer in PEERS]
        rows.append(
            [
                name,
                len(data["parameters"]),
                *theirs,
                100 * error,
                100 * error / min(theirs),
                rom.cv_error / error,
            ]
        )
    print_table(
        ["set", "runs", *(f"{peer}, %" for peer in PEERS), "ours, %", "ours / best peer", "cv_error / true"],
        rows,
    )


def suite():
    keys = [(name, runs) for name in PROBLEMS for runs in RUNS]
    errors = {key: measure(dataset(*key))[1].mean() for key in keys}
    peers = dict(zip(keys, peer_errors([dataset(*key) for key in keys]), strict=True))
    share = {key: errors[key] / min(peers[key].values(), default=np.nan) for key in keys}
    rows = [
        [name, len(ranges), *(f"{100 * errors[name, n]:.2g} ({share[name, n]:.2f})" for n in RUNS)]
        for name, (_, ranges) in PROBLEMS.items()
    ]
    by_runs = np.array([share[key] for key in keys]).reshape(-1, len(RUNS))
    rows.append(["median of the ratios", "", *(f"{ratio:.2f}" for ratio in np.median(by_runs, axis=0))])
    rows.append(
        ["ahead of the best peer", "", *(f"{n} of {len(PROBLEMS)}" for n in (by_runs < 1).sum(axis=0))]
    )
    print_table(["error, % (ours / best peer)", "parameters", *(f"{runs} runs" for runs in RUNS)], rows)


def held_out():
    """Where the peers come closest, on problems that had no part in choosing the priors."""
    many = [name for name, (_, ranges) in HELD_OUT.items() if len(ranges) == 8]
    groups = {"all, 4 runs": (HELD_OUT, 4)} | {f"8 parameters, {n} runs": (many, n) for n in (8, 16)}
    rows = []
    for label, (names, runs) in groups.items():
        sets = [dataset(name, runs, seed) for name in names for seed in (30, 31)]
        ours, peers = np.array([measure(data)[1].mean() for data in sets]), peer_errors(sets)
        theirs = np.array([[found.get(peer, np.nan) for found in peers] for peer in PEERS])
        ratios = [*(ours / theirs), ours / theirs.min(axis=0)]
        rows.append([label, *(f"{np.median(r):.2f} ({(r < 1).sum()} of {len(r)})" for r in ratios)])
    print_table(["ours / peer: median (designs ahead)", *PEERS, "the best of them"], rows)


def calibration():
    """On designs that had no part in setting the margins."""
    designs = list(product(HELD_OUT, RUNS, range(60, 65)))
    results = [self_knowledge(dataset(*design)) for design in designs]
    errors, ratios, overall, covered = (np.array([found[key] for found in results]) for key in results[0])
    groups = {f"{n} runs": np.array([runs == n for _, runs, _ in designs]) for n in RUNS}
    groups["error under 0.01 %"] = errors < 1e-4
    groups["error of 0.01 to 1 %"] = (errors >= 1e-4) & (errors < 1e-2)
    groups["error over 1 %"] = errors >= 1e-2
    groups["all"] = np.ones(len(designs), dtype=bool)
    rows = [
        [
            label,
            among.sum(),
            *(f"{ratio:.2g}" for ratio in np.quantile(ratios[among], [0, 0.5])),
            (ratios[among] < 0.5).sum(),
            (ratios[among] > 2).sum(),
            (overall[among] < 0.5).sum(),
            f"{100 * covered[among].mean():.0f}",
        ]
        for label, among in groups.items()
    ]
    counts = ["under ½", "over 2", "`cv_error` under ½"]
    print_table(["", "designs", "least", "median", *counts, "in the 90 % interval, %"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", Notice)
    headline()
    suite()
    held_out()
    calibration()
