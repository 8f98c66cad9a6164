"""Where interpolation on the manifolds beats plain interpolation, and what the default then picks."""

import warnings
from collections import Counter

import numpy as np
from _bar_runs import bar_datasets, paper_datasets
from _surrogate_holdout import HELD_OUT
from _surrogate_problems import PROBLEMS, T, X, dataset
from _surrogate_tools import print_table, unseen_errors

from stpod_fenicsx import Notice, SpaceTimePOD


def moving_spot(runs):
    """A field of rank 1, whose shape and whose history both move with the parameter."""
    data = {"parameters": np.linspace(0.2, 0.8, runs), "test_parameters": np.linspace(0.22, 0.78, 12)}
    for prefix in ("", "test_"):
        places = data[f"{prefix}parameters"][:, None, None]
        data[f"{prefix}snapshots"] = np.exp(-(((X - places) / 0.25) ** 2) - ((T - places) / 0.4) ** 2)
    return data


def compare(data):
    """The errors of plain interpolation, the manifolds at their best p and the default; what that picks."""

    def fitted(**options):
        return SpaceTimePOD(**options).fit(data["parameters"], data["snapshots"], log=data.get("log"))

    default = fitted()
    report = default.describe()
    best = min((each for each in report["candidates"] if each["modes"]), key=lambda each: each["error"])
    models = fitted(modes=0), fitted(modes=best["modes"], reference=best["reference"]), default
    picked = "manifolds" if report["modes"] else report["weights"]
    picked = picked if picked in ("manifolds", "clock", "phase") else "plain"
    return *(unseen_errors(model, data).mean() for model in models), picked


def summary(label, sets):
    *errors, picked = zip(*map(compare, sets), strict=True)
    plain, manifolds, default = np.array(errors)
    ratios = manifolds / plain
    return [
        label,
        len(sets),
        f"{np.median(ratios):.2f}",
        (ratios < 0.9).sum(),
        (ratios > 1.1).sum(),
        f"{np.median(default / plain):.2f}",
        ", ".join(f"{name} {count}" for name, count in Counter(picked).most_common()),
    ]


def main():
    transient = [name for name in PROBLEMS | HELD_OUT if min(dataset(name, 4)["snapshots"].shape[1:]) > 2]
    forgings = {"paper.toml, 3 to 9 runs": [data for n in (3, 5, 9) for data in paper_datasets(n).values()]}
    forgings["bar.toml, 32 runs"] = list(bar_datasets().values())
    groups = {
        label: [data for data in sets if data["snapshots"].shape[1] > 1] for label, sets in forgings.items()
    }
    groups |= {f"transient problems, {n} runs": [dataset(name, n) for name in transient] for n in (4, 8, 16)}
    groups["a moving spot, 4 to 7 runs"] = [moving_spot(n) for n in range(4, 8)]
    header = [
        "",
        "fits",
        "manifolds / plain",
        "10 % better",
        "10 % worse",
        "default / plain",
        "the default picks",
    ]
    print_table(header, [summary(*group) for group in groups.items()])


if __name__ == "__main__":
    warnings.simplefilter("ignore", Notice)
    main()
