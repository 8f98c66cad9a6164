"""The table of `stpod fit`: for each run a value of each parameter, and a file or the results themselves."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from stpod_fenicsx.errors import InputError, notify
from stpod_fenicsx.files import PathLike, is_stored
from stpod_fenicsx.results.foreign import SUFFIXES, check_exists
from stpod_fenicsx.results.foreign.frames import point_cloud
from stpod_fenicsx.results.foreign.wildcards import matching_files
from stpod_fenicsx.results.run import Run
from stpod_fenicsx.tables import Column, Table, read_table

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm")
_FILE_COLUMNS = ("file", "filename", "files", "path", "filepath")
_ROW_NUMBERS = (
    "run",
    "id",
    "run id",
    "run_id",
    "index",
    "no",
    "no.",
    "nr",
    "nr.",
    "number",
    "case",
    "sample",
)


@dataclass(frozen=True)
class Listing:
    """Without `parameters`, the runs must state their own. `columns` says what each of the table's became."""

    runs: Sequence[Run | PathLike]
    parameters: Mapping[str, Sequence[float] | Sequence[str] | np.ndarray] | None = None
    units: dict[str, str] = field(default_factory=dict)
    labels: list[str] | None = None
    columns: dict[str, str] = field(default_factory=dict)

    @property
    def holds_results(self) -> bool:
        return "result" in self.columns.values()


def is_table(path: Path) -> bool:
    return path.suffix.lower() in _TABLE_SUFFIXES and not is_stored(path)


def listing_of(
    sources: list[Path],
    results: Sequence[str] | None = None,
    skip_bad: bool = False,
    categories: Sequence[str] = (),
) -> Listing:
    """From one table, or from our own run files. The other arguments are those of `read_listing`."""
    if len(sources) == 1 and sources[0].suffix.lower() not in SUFFIXES:
        return read_listing(sources[0], results, skip_bad, categories)
    for path in sources:
        if not is_stored(path):
            problem = "is no run that states its parameters" if path.exists() else "there is no such file"
            raise InputError(
                f"{path}: {problem}; give one table, with a column 'file' and a column for each parameter"
            )
    return Listing(sources)


def read_rows(path: PathLike, results: Sequence[str] | None = None) -> Run:
    """A table of results as a run to look at, with a step for each row and a history for each column."""
    table = read_table(path)
    if files := _file_column(table):
        raise InputError(f"{path}: lists runs; name one of them, such as {files.cells[0]}, or fit them all")
    columns = (
        [table.column(name) for name in results] if results else list(filter(_is_parameter, table.columns))
    )
    if not columns:
        raise InputError(f"{path}: holds no column of numbers")
    account = {
        "times": "none, so the rows are numbered from 1",
        "mesh": "none",
        "fields": {column.name: f"the column '{column.name}'" for column in columns},
        "remarks": [],
    }
    return Run(
        np.arange(1.0, len(table) + 1),
        np.zeros((1, 1)),
        point_cloud(1),
        {column.name: column.numbers(gaps=True) for column in columns},
        {column.name: column.unit for column in columns if column.unit},
        info={"read": account},
    )


def read_listing(
    path: PathLike,
    results: Sequence[str] | None = None,
    skip_bad: bool = False,
    categories: Sequence[str] = (),
) -> Listing:
    """In a table without files, `results` names the columns of results. `skip_bad` lets files be lost.

    `categories` names the columns whose cells are names, such as an alloy's.
    """
    table = read_table(path)
    files = _file_column(table)
    outputs = [] if files else [table.column(name) for name in results or ()]
    others = [c for c in table.columns if all(c is not other for other in (files, *outputs))]
    named = {table.column(name).name for name in categories}
    named |= _telling_runs_apart(others if files or outputs else others[:-1], named)
    columns = [c for c in others if c.name in named or _is_parameter(c)]
    if not files and not outputs:
        if len(columns) < 2:
            table.column(*_FILE_COLUMNS)
        outputs = [columns.pop()]
        notify(
            f"{path} has no column 'file', so its last column, '{outputs[0].name}', is taken as the result; "
            "name each result with --field"
        )
    if not columns:
        beside = (files or outputs[0]).name
        raise InputError(f"{path} has no parameters: add a column of numbers for each, beside '{beside}'")
    names = [column.name for column in (*columns, *outputs)]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{path} has two columns named '{name}': rename or delete one")
        if "=" in name:
            raise InputError(f"{path}: a query is KEY=VALUE, so the column '{name}' needs a name without =")
    roles = dict.fromkeys(table.names, "left out") | {column.name: "parameter" for column in columns}
    roles |= {files.name: "files"} if files else {column.name: "result" for column in outputs}
    return Listing(
        _listed_files(files, skip_bad) if files else _scalar_runs(outputs),
        {c.name: _category_names(c) if c.name in named else c.numbers() for c in columns},
        {column.name: column.unit for column in (*columns, *outputs) if column.unit},
        None if files else [f"{path}, {outputs[0].places[row]}" for row in range(len(table))],
        roles,
    )


def _file_column(table: Table) -> Column | None:
    """None in a table of results alone. A column of files under another name is an error."""
    named = any(column.name.lower() in _FILE_COLUMNS for column in table.columns)
    cells = (column.cells[0] for column in table.columns if column.cells)
    if named or any(cell.lower().endswith(SUFFIXES) for cell in cells):
        return table.column(*_FILE_COLUMNS)
    return None


def _scalar_runs(columns: list[Column]) -> list[Run]:
    """A run of one step for each row, with a history for each column. An empty cell becomes NaN."""
    rows = np.column_stack([column.numbers(gaps=True) for column in columns])
    names = [column.name for column in columns]
    return [
        Run(np.zeros(1), np.zeros((1, 1)), point_cloud(1), dict(zip(names, row[:, None], strict=True)))
        for row in rows
    ]


def _listed_files(files: Column, skip_bad: bool) -> list[Path]:
    paths = [_listed_file(files, row, skip_bad) for row in range(len(files.cells))]
    claimed: dict[Path, Path] = {}
    for pattern in (path for path in paths if not path.exists()):
        for file in matching_files(pattern):
            if claimed.setdefault(file, pattern) != pattern:
                raise InputError(
                    f"{files.path}: both {claimed[file]} and {pattern} fit {file}; write more of each name"
                )
    return paths


def _telling_runs_apart(columns: list[Column], named: set[str]) -> set[str]:
    """The columns of names without which two runs would have the same parameters. A remark is no name."""
    kept = [c.cells for c in columns if c.name in named or (c.is_numeric and not _numbers_the_runs(c))]
    found = set()
    for column in (c for c in columns if kept and not c.is_numeric and all(c.cells)):
        repeats = 2 * len(set(column.cells)) <= len(column.cells)
        if repeats and len(set(zip(*kept, column.cells, strict=True))) > len(set(zip(*kept, strict=True))):
            kept.append(column.cells)
            found.add(column.name)
    return found


def _category_names(column: Column) -> list[str]:
    if "" in column.cells:
        place = column.places[column.cells.index("")]
        raise InputError(f"{column.path}, {place}: the column '{column.name}' is empty; name a category")
    return [unicodedata.normalize("NFC", cell) for cell in column.cells]


def _numbers_the_runs(column: Column) -> bool:
    counts = all(map(str.isdigit, column.cells)) and len(set(column.cells)) == len(column.cells)
    return counts and column.name.lower() in _ROW_NUMBERS


def _is_parameter(column: Column) -> bool:
    if not column.is_numeric:
        notify(
            f"{column.path}: the column '{column.name}' holds no numbers and is left out; "
            "if it is a parameter, name it with --category"
        )
        return False
    if _numbers_the_runs(column):
        notify(
            f"{column.path}: the column '{column.name}' numbers the runs and is left out; "
            "rename it if it is a parameter"
        )
        return False
    return True


def _listed_file(files: Column, row: int, skip_bad: bool) -> Path:
    """Relative to the table. Windows writes backslashes, and macOS stores accents apart from letters."""
    name, place = files.cells[row], f"{files.path}, {files.places[row]}"
    if not name:
        raise InputError(
            f"{place}: the column '{files.name}' is empty: name the run's file, or delete the row"
        )
    spellings = [unicodedata.normalize(form, name.replace("\\", "/")) for form in ("NFC", "NFD")]
    candidates = [files.path.parent / spelling for spelling in (name, *spellings)]
    path = next(filter(Path.exists, candidates), candidates[1])
    try:
        check_exists(path)
    except InputError as error:
        if skip_bad:
            return path
        hint = "" if path.exists() else "; paths are relative to the table"
        raise InputError(f"{place}: {error}{hint}") from None
    return path
