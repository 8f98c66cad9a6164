"""Which reader a file needs, and one message for whatever is wrong with it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.files import is_stored, open_hdf5
from stpod_fenicsx.results.foreign import series, vtk_files
from stpod_fenicsx.results.foreign.arrays import run_from_arrays
from stpod_fenicsx.results.foreign.assembly import assemble
from stpod_fenicsx.results.foreign.frames import Frame, unused_name
from stpod_fenicsx.results.foreign.options import Reading, ReadOptions
from stpod_fenicsx.results.foreign.snapshots import ARRAY_SUFFIXES, HDF5_SUFFIXES, read_variables
from stpod_fenicsx.results.foreign.times import notify_of_unused_times, with_given_times
from stpod_fenicsx.results.foreign.vtx import vtx_frames
from stpod_fenicsx.results.foreign.wildcards import matching_files
from stpod_fenicsx.results.foreign.xdmf import xdmf_frames
from stpod_fenicsx.results.run import Run

_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")  # as ADIOS2 puts them in its messages
_SERIES = {".pvd": series.pvd_frames, ".series": series.listed_frames}
_MESHES: dict[str, Callable[[Path, Reading], Iterable[Frame]]] = {
    **dict.fromkeys(vtk_files.XML_READERS, vtk_files.xml_frames),
    **dict.fromkeys((".pvtu", ".pvtp"), vtk_files.parallel_frames),
    ".vtk": vtk_files.legacy_frames,
    ".vtkhdf": vtk_files.vtkhdf_frames,
    **dict.fromkeys((".xdmf", ".xmf"), xdmf_frames),
    ".bp": vtx_frames,
    **dict.fromkeys((".e", ".exo", ".ex2", ".exii"), vtk_files.exodus_frames),
    **dict.fromkeys((".case", ".encas"), vtk_files.ensight_frames),
    **dict.fromkeys((".foam", ".openfoam"), vtk_files.openfoam_frames),
}
SUFFIXES = (*_SERIES, *_MESHES, *ARRAY_SUFFIXES)


def read_foreign(path: Path, options: ReadOptions) -> Run:
    """Read in this process, which a library may crash. The run's info["read"] says what became what."""
    reading = Reading(options)
    try:
        run = with_given_times(_read(path, reading), reading)
        if not np.isfinite(run.times).all() or (np.diff(run.times) <= 0).any():
            raise InputError(
                "its times must be finite and keep growing from step to step; --times gives others"
            )
        if not np.isfinite(run.points).all():
            raise InputError("the coordinates of its nodes hold NaN or infinity")
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None
    except MemoryError:
        raise InputError(
            f"{path}: is damaged, or too large for the memory; choose fields with --field"
        ) from None
    except ImportError as error:
        raise InputError(f"{path}: reading it needs the package {error.name} ({error})") from error
    except Exception as error:  # each library has errors of its own for a damaged file
        if isinstance(error, OSError) and error.filename:
            raise InputError(
                f"{path}: needs {error.filename}, which cannot be read ({error.strerror})"
            ) from error
        raise damaged(path, str(error)) from error
    if "position" in run and run["position"].shape[1:] != run.points.shape:
        name = unused_name("position_", run.fields)
        run.fields[name], reading.fields[name] = run.fields.pop("position"), reading.fields["position"]
        run.on_cells = tuple(name if each == "position" else each for each in run.on_cells)
    notify_of_unused_times(run, reading)
    run.info["read"] = reading.account(run.fields)
    return run


def damaged(path: Path, cause: str) -> InputError:
    cause = " ".join(_COLOUR_CODE.sub("", cause).split())
    return InputError(
        f"{path}: is truncated or damaged, or is not a run in {_kind(path)} format; write it again ({cause})"
    )


def check_exists(path: Path) -> None:
    """Refuse at once a name that cannot be a result."""
    if not path.exists() and not matching_files(path):
        raise InputError(f"{path}: cannot be read, as there is no such file")
    for file in [path] if path.exists() else matching_files(path):
        if _kind(file) not in SUFFIXES and not is_stored(file):
            if file.suffix == ".toml":
                raise InputError(f"{file}: holds no results; `stpod solve` and `Case.load` read a case file")
            cause = "is a folder that holds no model" if file.is_dir() else "is not a run or model of ours"
            raise InputError(
                f"{file}: {cause}, and of no other kind that can be read; save results as one of "
                f"{', '.join(SUFFIXES)}, or record them with stpod_fenicsx.Recorder"
            )


def _kind(path: Path) -> str:
    """The suffix, but for an OpenFOAM case's folder and for VTKHDF under another name."""
    suffix = path.suffix.lower()
    if (path / "system" / "controlDict").is_file():
        return ".foam"
    try:
        if suffix in HDF5_SUFFIXES:
            with open_hdf5(path) as file:
                return ".vtkhdf" if "VTKHDF" in file else suffix
    except Exception:  # its reader will say what is wrong
        return suffix
    return suffix


def _read(path: Path, reading: Reading) -> Run:
    def frames(file: Path) -> Iterable[Frame]:
        if (kind := _kind(file)) not in _MESHES:
            raise InputError(f"names {file.name}, but a step must be one of {', '.join(_MESHES)}")
        return _MESHES[kind](file, reading)

    def step(file: Path) -> list[Frame]:
        try:
            return list(frames(file))
        except InputError:
            raise
        except (ValueError, SyntaxError) as error:
            raise damaged(file, str(error)) from error

    def step_or_series(file: Path) -> list[Frame]:
        return list(_SERIES[kind](file, reading, step)) if (kind := _kind(file)) in _SERIES else step(file)

    if all(_kind(file) in ARRAY_SUFFIXES for file in ([path] if path.exists() else matching_files(path))):
        return run_from_arrays(read_variables(path, reading), reading)
    if not path.exists():
        return assemble(series.wildcard_frames(path, reading, step_or_series), reading)
    kind = _kind(path)
    return assemble(_SERIES[kind](path, reading, step) if kind in _SERIES else frames(path), reading)
