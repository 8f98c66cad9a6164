"""An external program as a simulation. It is started without a shell."""

from __future__ import annotations

import glob
import itertools
import os
import shutil
import string
import subprocess
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from stpod_fenicsx.case.case import digest
from stpod_fenicsx.errors import ComputationError, InputError, did_you_mean
from stpod_fenicsx.files import typed_path
from stpod_fenicsx.parallel import is_root, together, wait_idly
from stpod_fenicsx.results import Run
from stpod_fenicsx.study.training.file_digests import file_digest, module_files, with_imports
from stpod_fenicsx.study.training.function_parts import FILE
from stpod_fenicsx.study.training.own_solver import OwnSolver, read_output
from stpod_fenicsx.study.training.processes import failure_of, process_group, wait_for
from stpod_fenicsx.study.training.simulation import Job
from stpod_fenicsx.study.training.study_file import StudyFile
from stpod_fenicsx.study.training.versions import Parts, Version, differing

_OURS = ("folder", "ranks")
_SCRIPTS = (".py", ".sh", ".jl", ".m", ".r", ".edp", ".lua", ".pl", ".tcl", ".i", ".inp", ".sif", ".geo")
_MPI_VARIABLES = (
    "PMI_",
    "PMIX_",
    "OMPI_COMM_",
    "OMPI_MCA_ess",
    "OMPI_MCA_orte",
    "HYDRA_CONTROL",
    "MPI_LOCAL",
)


class Program(OwnSolver):
    """Runs the command of a `study` file, whose relative names start at the folder `home`."""

    noun = "command"

    def __init__(self, study: StudyFile, home: Path) -> None:
        super().__init__(
            study.parameters, study.surrogate, study.simulation.timeout, study.simulation.version
        )
        self._about, self._home = study.simulation, home.absolute()
        self._check_placeholders()
        self._program = _found(self._about.command[0], self._home)
        self._sources_at_first = self._sources()

    def parts(self) -> Parts:
        stated = self._about.model_dump(mode="json", exclude={"timeout"})
        named = {f"{FILE}{name}": file_digest(self._home / name) for name in self._named_files()}
        data = {name: part for name, part in named.items() if part}
        return {"[simulation]": digest(stated)} | data | self._sources()

    def learn(self, version: Version, before: Parts, after: Parts) -> None:
        """A script that is edited during a run is no output of that run."""
        super().learn(version, before | self._sources_at_first, after | self._sources_at_first)

    def attempt(self, job: Job) -> Run | None:
        failure, run = None, None
        if is_root(job.group):
            try:
                run = self._execute(job)
            except Exception as error:
                failure = error
        if job.group:
            wait_idly(job.group.Ibarrier().Test)  # the other ranks leave their cores to the program
        with together(job.group):
            if failure:
                raise failure
        return run

    def _execute(self, job: Job) -> Run:
        self._check_unchanged()
        values = {name: _typed(value) for name, value in job.setting.items()}
        values |= {"folder": str(job.output), "ranks": str(job.group.size if job.group else 1)}
        words = [_filled(word, values) for word in self._about.command[1:]]
        is_told_where = any("folder" in _placeholders(word) for word in self._about.command)
        if not is_told_where:
            words = [self._from_anywhere(word) for word in words]
        environment = {k: v for k, v in os.environ.items() if not k.startswith(_MPI_VARIABLES)}
        with job.log.open("ab") as log, process_group() as guard:
            try:
                process = subprocess.Popen(
                    [self._program, *words],
                    cwd=self._home if is_told_where else job.output,
                    env=environment,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    process_group=guard.pid,
                )
            except OSError as error:
                raise ComputationError(f"{self._program} cannot be started ({error.strerror})") from error
            try:
                code = wait_for(process.poll, self.timeout, job.report)
            finally:
                _end(process)
        self._check_unchanged()
        if code:
            raise failure_of(code, job.log)
        result = typed_path(job.output, _filled(self._about.result, values))
        return read_output(result, **self._about.read.model_dump(exclude_none=True))

    def _check_unchanged(self) -> None:
        if changed := differing(self._sources_at_first, self._sources()):
            raise ComputationError(f"{changed[0]} changed while the study ran; start the study again")

    def _from_anywhere(self, word: str) -> str:
        """An argument for a program that starts in its run's folder, with a file's whole path."""
        option, equals, name = word.rpartition("=")
        return f"{option}{equals}{self._home / name}" if os.path.isfile(self._home / name) else word

    def _named_files(self) -> Iterator[str]:
        """Each argument, or what follows its =, with each name of any category in it."""
        for word in self._about.command[1:]:
            used = {name: self.parameters.get(name) for name in _placeholders(word)}
            choices = [each.values if each and each.scale == "category" else () for each in used.values()]
            for names in itertools.product(*choices):
                filled = _filled(word, dict(zip(used, map(str, names), strict=True)))
                yield from (filled, filled.rpartition("=")[2])

    def _sources(self) -> Parts:
        """The program, the scripts that it names with their own modules, and the stated inputs."""
        words, files = self._about.command, []
        for name in (words[0], *self._named_files()):
            if (script := self._home / name).suffix.lower() in _SCRIPTS and os.path.isfile(script):
                files += with_imports(script, script.parent) if script.suffix == ".py" else [script]
        for module in (name for flag, name in itertools.pairwise(words) if flag == "-m"):
            for script in module_files(f"{module}.__main__", self._home):
                files += with_imports(script, self._home)
        for pattern in self._about.inputs:
            files += self._matching(pattern)
        found = {FILE + os.path.relpath(file, self._home): file_digest(file) or "" for file in files}
        return found | {
            "the list of its files": digest(sorted(found)),
            "the program": file_digest(self._program) or "",
        }

    def _matching(self, pattern: str) -> list[Path]:
        path = typed_path(Path(), pattern)
        names = (
            [path]
            if (self._home / path).exists()
            else glob.glob(str(path), root_dir=self._home, recursive=True)
        )
        if not names:
            raise InputError(
                f"simulation.inputs: no file fits '{pattern}'; names are relative to the study file"
            )
        found = (file for name in names for file in (self._home / name, *(self._home / name).rglob("*")))
        return sorted(file for file in found if file.is_file() and "__pycache__" not in file.parts)

    def _check_placeholders(self) -> None:
        if taken := self.parameters.keys() & _OURS:
            raise InputError(f"a parameter cannot be named '{taken.pop()}', which the command needs itself")
        used = {name for word in self._about.command for name in _placeholders(word)}
        for name in used.union(_placeholders(self._about.result)) - {*self.parameters, *_OURS}:
            cure = did_you_mean(name, [*self.parameters, *_OURS])
            raise InputError(f"{{{name}}} is no parameter; {cure} (a brace itself is written twice)")
        for name in (
            name for name, each in self.parameters.items() if name not in used and each.min < each.max
        ):
            raise InputError(f"the command never uses {{{name}}}, so that parameter would change nothing")
        result = self._about.result.removeprefix("{folder}/")
        if typed_path(Path(), result).is_absolute() or result.startswith(".."):
            raise InputError("simulation.result must lie in {folder}, or all runs would share one file")


def _found(program: str, home: Path) -> str:
    """Beside the study file if it has a slash; else on the PATH, or beside the Python that runs us."""
    search = os.pathsep.join([os.environ.get("PATH", os.defpath), str(Path(sys.executable).parent)])
    found = shutil.which(str(typed_path(home, program)) if "/" in program else program, path=search)
    if found is None:
        if (home / program).is_file():
            cure = f'name its interpreter first, or make it executable and write "./{Path(program).name}"'
        else:
            cure = "give each word its own quotes" if " " in program else "give its path, or add it to PATH"
        raise InputError(f"the program '{program}' is not found, or cannot be run; {cure}")
    return os.path.abspath(found)


def _placeholders(word: str) -> list[str]:
    try:
        fields = [each[1:] for each in string.Formatter().parse(word) if each[1] is not None]
    except ValueError:
        raise InputError(f"'{word}' has a lone brace; a brace itself is written twice") from None
    if any(format_ or conversion for _, format_, conversion in fields):
        raise InputError(f"'{word}': write {{NAME}} alone, as values are passed whole; write a brace twice")
    return [str(name) for name, _, _ in fields]


def _filled(word: str, values: Mapping[str, str]) -> str:
    return "".join(
        text + (values[name] if name else "") for text, name, _, _ in string.Formatter().parse(word)
    )


def _typed(value: Any) -> str:
    """With all its digits. A whole number has no point, and none has an exponent that looks like a flag."""
    return value if isinstance(value, str) else np.format_float_positional(value, trim="-")


def _end(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    try:
        process.wait(1)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
