"""Training runs from files of any format, as run files on one numbering of the mesh.

Fitting reads each run once for every field. So other programs' files are parsed once, by whichever rank is
next, into a scratch folder; one run is in memory at a time throughout.
"""

from __future__ import annotations

import os
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from stpod_fenicsx.errors import InputError, Notice, notify
from stpod_fenicsx.files import PathLike, is_stored
from stpod_fenicsx.parallel import is_root, on_root, together
from stpod_fenicsx.results import Run
from stpod_fenicsx.results.foreign import ReadOptions, read_result, with_options
from stpod_fenicsx.results.matching import numbered_like
from stpod_fenicsx.results.resample import Timeline
from stpod_fenicsx.results.summary import value_text
from stpod_fenicsx.study.model.odd_runs import diverged_runs, peaks_of, runs_that_end_early
from stpod_fenicsx.study.model.scan_runs import Runs, Table, check_finished, label_of

if TYPE_CHECKING:
    from stpod_fenicsx.results.listing import Listing

type Progress = Callable[[int, int], None]


def listed(
    runs: Runs | PathLike | Listing,
    parameters: Table | None,
    fields: Sequence[str] | None,
    skip_bad: bool,
    comm: Any,
    categories: Sequence[str] = (),
) -> Listing:
    """What `Model.fit` was given, as a listing. A single path is that of a table."""
    from stpod_fenicsx.results.listing import Listing, listing_of

    if not isinstance(runs, str | os.PathLike):
        return runs if isinstance(runs, Listing) else Listing(runs, parameters)
    if parameters is not None:
        raise InputError(f"{runs}: a table gives the parameters itself; for result files, give a list")
    return on_root(comm, lambda: listing_of([Path(runs)], fields, skip_bad, categories))


@dataclass
class Staged:
    """The runs to fit, with their labels and parameters. `info` says how they were read, or why not."""

    runs: Runs
    labels: Sequence[str] | None
    parameters: Table | None
    fields: Sequence[str] | None
    kept: Sequence[int]
    info: dict[str, Any] = field(default_factory=dict)

    def index_of(self, reference: int | None) -> int | None:
        """The place among the kept runs of one that the user counts among all."""
        if reference is None or not self.info.get("skipped"):
            return reference
        if reference not in self.kept:
            raise InputError(f"the reference, run {reference}, is not among the runs that were kept")
        return self.kept.index(reference)


@dataclass
class _Outcome:
    """What reading one run gave: its run file, or else the `fault` for which it is skipped."""

    file: PathLike = ""
    fault: str | None = None
    timeline: Timeline | None = None
    moves: bool = False
    peaks: dict[str, float] = field(default_factory=dict)
    account: dict[str, Any] | None = None
    notices: list[str] = field(default_factory=list)


@dataclass
class Stager:
    """The arguments are those of `Model.fit`."""

    runs: Runs
    labels: Sequence[str] | None
    parameters: Table | None
    options: ReadOptions
    skip_bad: bool
    by_stroke: bool
    by_time: bool
    scratch: PathLike | None
    comm: Any
    from_table: bool

    @property
    def has_work(self) -> bool:
        """Whether the runs cannot be fitted as they are. A lazy sequence is judged by its first."""
        has_options = self.options != ReadOptions(self.options.fields)
        if has_options or self.from_table or self.skip_bad or self.scratch is not None:
            return True
        sources = self.runs if isinstance(self.runs, list | tuple) else islice(self.runs, 1)
        return any("read" in each.info if isinstance(each, Run) else not is_stored(each) for each in sources)

    @contextmanager
    def staged(self, progress: Progress) -> Iterator[Staged]:
        count, fields = len(self.runs), self.options.fields
        if not self.has_work:
            yield Staged(self.runs, self.labels, self.parameters, fields, range(count))
            return
        for name, column in (self.parameters or {}).items():
            if np.shape(column) != (count,):
                raise InputError(f"{name} needs one value for each of the {count} runs")
        with self._folder() as folder:
            outcomes = self._read_all(folder, progress)
            labels = [label_of(self.runs[k], k, self.labels) for k in range(count)]
            skipped = self._skipped(outcomes)
            kept = [k for k in range(count) if k not in skipped]
            if fields and any(outcomes[k].moves for k in kept):
                fields = list(dict.fromkeys([*fields, "position"]))
            info = {
                "read": [{"file": labels[k]} | about for k in kept if (about := outcomes[k].account)],
                "skipped": [{"file": labels[k], "reason": reason} for k, reason in sorted(skipped.items())],
            }
            table = self.parameters and {
                name: np.asarray(column)[kept] for name, column in self.parameters.items()
            }
            files = [outcomes[k].file for k in kept]
            yield Staged(
                files, [labels[k] for k in kept], table, fields, kept, {k: v for k, v in info.items() if v}
            )

    def _read_all(self, folder: Path, progress: Progress) -> list[_Outcome]:
        """The first rank reads up to the first good run, whose numbering all the others are given."""

        def up_to_first_good() -> tuple[dict[int, _Outcome], Run | None]:
            found = {}
            for k in range(count):
                found[k], mesh = self._read(k, folder, None)
                if mesh:
                    return found, mesh
            return found, None

        count = len(self.runs)
        rank, ranks = (self.comm.rank, self.comm.size) if self.comm else (0, 1)
        outcomes, mesh = on_root(self.comm, up_to_first_good)
        with together(self.comm):
            for k in range(len(outcomes) + rank, count, ranks):
                outcomes[k], _ = self._read(k, folder, mesh)
                progress(k + 1, count)
        for share in self.comm.allgather(outcomes) if ranks > 1 else ():
            outcomes |= share
        for text in dict.fromkeys(text for k in range(count) for text in outcomes[k].notices):
            notify(text)
        return [outcomes[k] for k in range(count)]

    def _read(self, k: int, folder: Path, mesh: Run | None) -> tuple[_Outcome, Run | None]:
        """The outcome, and the mesh of a good run. Notices are kept, as only the first rank speaks."""
        source, options = self.runs[k], self.options
        label = label_of(source, k, self.labels)
        if self.by_stroke and options.fields:
            options = replace(options, fields=[*options.fields, "stroke"])
        with warnings.catch_warnings(record=True, action="always", category=Notice) as caught:
            try:
                if isinstance(source, Run):
                    run = with_options(source, options, label)
                else:
                    run = read_result(source, **asdict(options))
                check_finished(run, label, options.fields)
                outcome = _Outcome(folder / str(k), None, Timeline.of(run, label), "position" in run)
            except InputError as error:
                if not self.skip_bad:
                    raise
                return _Outcome(fault=str(error).partition("; ")[0]), None
            self._compare_parameters(k, run, label)
        outcome.account, outcome.notices = run.info.get("read"), [str(each.message) for each in caught]
        outcome.peaks = peaks_of(run, options.fields) if self.skip_bad else {}
        numbered = numbered_like(run, mesh.points, mesh.cells) if mesh else run
        unchanged = numbered is run and not options.rename and options.times is None
        if unchanged and not isinstance(source, Run) and is_stored(source):
            outcome.file = source
        else:
            numbered.save(outcome.file)
        return outcome, Run(run.times, run.points, run.cells, {})

    def _compare_parameters(self, k: int, run: Run, label: str) -> None:
        for name, values in (self.parameters or {}).items():
            given, own = values[k], run.parameters.get(name, values[k])
            is_text = isinstance(given, str) or isinstance(own, str)
            if value_text(given) != value_text(own) and (is_text or not np.isclose(given, own, 1e-3, 0)):
                notify(
                    f"{label} was made with {name} = {value_text(own)}, "
                    f"but the table says {value_text(given)}; the table's value is used"
                )

    def _skipped(self, outcomes: list[_Outcome]) -> dict[int, str]:
        skipped = {k: outcome.fault for k, outcome in enumerate(outcomes) if outcome.fault}
        timelines = {k: outcome.timeline for k, outcome in enumerate(outcomes) if outcome.timeline}
        if self.skip_bad and timelines:
            lines, peaks = list(timelines.values()), [outcomes[k].peaks for k in timelines]
            odd = runs_that_end_early(lines, self.by_stroke, self.by_time)
            odd |= diverged_runs([line.label for line in lines], peaks)
            skipped |= {list(timelines)[place]: reason for place, reason in odd.items()}
        for _, reason in sorted(skipped.items()):
            notify(f"skipped: {reason}")
        return skipped

    @contextmanager
    def _folder(self) -> Iterator[Path]:
        """Ranks on several nodes share the working folder, but not the temporary one."""
        shared = self.comm and self.comm.size > 1
        parent = Path(self.scratch or ("." if shared else tempfile.gettempdir()))

        def create() -> Path:
            try:
                parent.mkdir(parents=True, exist_ok=True)
                return Path(tempfile.mkdtemp(prefix=".stpod-fit-", dir=parent))
            except OSError as error:
                raise InputError(f"{parent}: cannot be written to ({error.strerror})") from error

        folder = on_root(self.comm, create)
        try:
            yield folder
        finally:
            if is_root(self.comm):
                shutil.rmtree(folder, ignore_errors=True)
