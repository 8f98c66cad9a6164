"""What calibrate, optimize and sensitivity share in giving their answers."""

from pathlib import Path

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.files import check_writable


def check_run_path(path: Path) -> None:
    if path.suffix.lower() != ".vtkhdf":
        raise InputError(f"{path}: a run's file ends in .vtkhdf")
    check_writable(path)
