"""What the surrogate benchmarks share: the peers' process, a cache of their errors, and tables."""

import hashlib
import json
import subprocess
import sys
from pathlib import Path

import numpy as np

from stpod_fenicsx.rom import frobenius_error

ROOT = Path(__file__).resolve().parents[1]
CACHE = ROOT / "build" / "benchmarks"
PEERS = ROOT / ".venv-peers" / "bin" / "python"
PEERS_SCRIPT = ROOT / "benchmarks" / "_peers.py"


def run_peers(task, paths):
    """Yield the peers' answer for each data file."""
    if not PEERS.exists():
        print("Peers skipped: run benchmarks/install_peers.sh to compare with them.", file=sys.stderr)
        return
    CACHE.mkdir(parents=True, exist_ok=True)
    with (
        (CACHE / "peers.log").open("w") as log,
        subprocess.Popen([PEERS, PEERS_SCRIPT, task, *paths], stdout=subprocess.PIPE, stderr=log) as peers,
    ):
        yield from map(json.loads, peers.stdout)
    if peers.returncode:
        sys.exit(f"The peers failed; see {CACHE / 'peers.log'}")


def peer_errors(datasets):
    """For each data set, each peer's error at its best setting, cached; empty without the peers."""
    CACHE.mkdir(parents=True, exist_ok=True)
    files, new = [], []
    for data in datasets:
        digest = hashlib.sha256(b"".join(np.asarray(data[key], "f4").tobytes() for key in sorted(data)))
        files.append(CACHE / f"{digest.hexdigest()[:16]}.json")
        if not files[-1].exists():
            new.append(files[-1].with_suffix(".npz"))
            np.savez(new[-1], **data)
    for found, path in zip(run_peers("errors", new) if new else [], new, strict=False):
        path.with_suffix(".json").write_text(json.dumps(found))
    for path in new:
        path.unlink()
    found = [json.loads(file.read_text()) if file.exists() else {} for file in files]
    return [{peer: np.nanmin(errors) for peer, errors in peers.items()} for peers in found]


def unseen_errors(rom, data):
    predictions = rom.predict(data["test_parameters"], warn=False)
    return np.array(
        [frobenius_error(*pair) for pair in zip(predictions, data["test_snapshots"], strict=True)]
    )


def print_table(header, rows):
    for row in [header, ["---"] * len(header), *rows]:
        print("|", " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row), "|")
    print()


def coverage(rom, data, level=0.9):
    """The share of the unseen runs' values that lie inside their intervals."""
    low, high = rom.interval(data["test_parameters"], level=level, warn=False)
    return np.mean((low <= data["test_snapshots"]) & (data["test_snapshots"] <= high))
