"""Find the tables among a sheet's rows: titles and conditions, then names, perhaps units, and the data."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import count, pairwise, zip_longest

import numpy as np
from numpy.typing import NDArray

from stpod_fenicsx.tables.conditions import Stated, is_condition, stated_in
from stpod_fenicsx.tables.numerals import is_missing, is_number
from stpod_fenicsx.tables.quantities import QUANTITIES, dimension_of, fold_name
from stpod_fenicsx.tables.sheets import Rows, Sheet, cell_at
from stpod_fenicsx.tables.signals import spans

_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|gesamt|mean|average|mittelwert|std\.? ?dev\.?):?", re.I)
_FILE = re.compile(r".*[\w*]\.[A-Za-z]\w{1,5}")
_SAMPLE = 50
_CHANNELS = {
    fold_name(name)
    for quantity in ("time", "stroke", "load", "strain", "stress")
    for name in QUANTITIES[quantity].names.split(", ")
}


@dataclass(frozen=True)
class Part:
    """Rows of one sheet, and the conditions that were stated above them."""

    sheet: Sheet
    rows: Rows
    conditions: dict[str, Stated]


@dataclass
class Block:
    """The rows under one header. `left_out` holds the place and the text of each that is not data.

    `label` is the number of the specimen, where that begins the header.
    """

    names: list[str]
    units: list[str]
    numeric: frozenset[int]
    label: str = ""
    parts: list[Part] = field(default_factory=list)
    left_out: list[tuple[str, str]] = field(default_factory=list)

    def __len__(self) -> int:
        return sum(len(part.rows) for part in self.parts)

    def stated_by(self, sheet: Sheet, row: int) -> dict[str, Stated]:
        """The conditions in one row, if this is a table of results."""
        found: dict[str, Stated] = {}
        for index, name in enumerate(self.names):
            entry = [name, cell_at(sheet.cells(row), index), cell_at(self.units, index)]
            found |= stated_in(entry, sheet.place(row))
        return found


class Layout:
    """The blocks of a sheet, in their order, and the `conditions` that hold at its end."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.blocks: list[Block] = []
        self.conditions = stated_in([sheet.title], f"the name of sheet '{sheet.title}'")
        self.is_data = _data_rows(sheet)
        after = 0
        for start, stop in spans(self.is_data):
            after = self._add(range(after, start), range(start, stop))
        self._add_loose(range(after, len(sheet.lines)), at_end=True)

    def _add(self, above: range, stretch: range) -> int:
        """Put rows of numbers under the header above them, or else in the last block; give their end."""
        cells, last = self.sheet.cells, self.blocks[-1] if self.blocks else None
        if last and len(stretch) < _SAMPLE and all(_is_note(cells(row), last.numeric) for row in stretch):
            ahead = range(stretch.stop, min(stretch.stop + 5, len(self.is_data)))
            if not self._header(above, self._numeric(stretch)) or last.names in map(cells, ahead):
                return above.start
        numeric = self._numeric(stretch)
        header = self._header(above, numeric)
        if header:
            names = self._names(header[0], above, stretch.start)
            lines = self.sheet.lines[max(above.start - 1, 0) : stretch.start + 1]
            set_apart = np.any(np.diff(lines) > 1) and not self._is_statement(header[0])
            if last is None or set_apart or numeric != last.numeric or names == last.names:
                for row in above:
                    if row not in header:
                        self._note_conditions(row)
                label = cells(header[0])[0] if _is_numbered_header(cells(header[0])) else ""
                last = Block(names, cells(header[1]) if len(header) > 1 else [], numeric, label)
                self.blocks.append(last)
                above = self._lacking_numbers(range(header[-1] + 1, stretch.start), numeric)
        if last is None:
            return above.start
        self._add_loose(above)
        stop = stretch.stop
        while stop > stretch.start + 1 and _is_note(cells(stop - 1), last.numeric):
            stop -= 1
        last.parts.append(Part(self.sheet, np.arange(stretch.start, stop), dict(self.conditions)))
        if len(last) == 1:  # one row of results, such as a specimen's size, may head the record
            self.conditions |= last.stated_by(self.sheet, stretch.start)
        return stop

    def _lacking_numbers(self, rows: range, numeric: frozenset[int]) -> range:
        """Those of the rows under a header that list a file, and so are data whose numbers are missing."""
        for row in rows:
            cells = self.sheet.cells(row)
            if any(map(_FILE.fullmatch, cells)) and all(is_missing(cell_at(cells, k)) for k in numeric):
                return range(row, rows.stop)
        return range(0)

    def _add_loose(self, rows: range, at_end: bool = False) -> None:
        """Rows that are neither plainly data nor a header: conditions, totals, notes and faulty data."""
        for row in rows:
            cells = self.sheet.cells(row)
            is_statement = self._is_statement(row)
            if is_statement or not self.blocks:
                self._note_conditions(row)
            if is_statement or not self.blocks or _is_comment(cells) or not any(cells):
                continue
            block, filled = self.blocks[-1], [index for index, cell in enumerate(cells) if cell]
            is_label = len(filled) == 1 and filled[0] in block.numeric and not is_number(cells[filled[0]])
            if is_label or _is_summary(cells) or (at_end and _is_note(cells, block.numeric)):
                block.left_out.append((self.sheet.place(row), cells[filled[0]]))
            else:
                block.parts.append(Part(self.sheet, np.array([row]), dict(self.conditions)))

    def _names(self, row: int, above: range, first_of_data: int) -> list[str]:
        """In a header of two rows, a name that is merged over both stands in the upper one."""
        first, *names = self.sheet.cells(row)
        if _is_numbered_header([first, *names]):
            return ["", *names]
        names = [first.lstrip("#/ "), *names]
        upper = self.sheet.cells(row - 1) if row - 1 in above else []
        if sum(map(bool, upper)) > 1 and not any(map(is_number, upper)):
            places = zip_longest(names, upper, self.sheet.cells(first_of_data), fillvalue="")
            names = [name or (higher if cell else "") for name, higher, cell in places]
        return names

    def _note_conditions(self, row: int) -> None:
        self.conditions |= stated_in(self.sheet.cells(row), self.sheet.place(row))

    def _is_statement(self, row: int) -> bool:
        """Whether the row states conditions and nothing else."""
        cells = [cell for cell in self.sheet.cells(row) if cell]
        is_prose = all(re.search(r"\d", cell) and not is_number(cell) for cell in cells)
        return (is_prose or _is_comment(cells) or is_condition(cells)) and bool(stated_in(cells, ""))

    def _numeric(self, stretch: range) -> frozenset[int]:
        rows = map(self.sheet.cells, stretch[:_SAMPLE])
        counts = Counter(index for cells in rows for index, cell in enumerate(cells) if is_number(cell))
        return frozenset(index for index, found in counts.items() if 2 * found >= max(counts.values()))

    def _header(self, above: range, numeric: frozenset[int]) -> list[int]:
        """The row of names and any row of units: the last above the data that names its numeric columns."""
        cells = {row: self.sheet.cells(row) for row in above[-_SAMPLE:]}
        filled = [row for row in cells if any(cell.strip("-=:# ") for cell in cells[row])]
        filled = [row for row in filled if not self.is_data[row] and not _is_summary(cells[row])]
        filled = [row for row in filled if not (is_condition(cells[row]) and any(map(is_number, cells[row])))]
        needed = numeric - {0} or numeric  # a first column of row numbers often has no name
        naming = [
            row
            for row in filled
            if 2 * sum(not is_missing(cell_at(cells[row], index)) for index in needed) > len(needed)
        ]
        naming = [row for row in naming if not _is_comment(cells[row])] or naming
        naming = [row for row in naming if not self._is_statement(row)] or naming
        if not naming and filled:
            last = cells[filled[-1]]
            if sum(map(bool, last)) > 1 and len(last) <= max(numeric, default=0):
                naming = filled[-1:]  # too short a header, which gets its own message
        if not naming:
            return []
        names = next((row for row in reversed(naming) if not _is_units(cells[row])), naming[0])
        return [names, *[row for row in filled if row > names and _is_units(cells[row])][:1]]


def _data_rows(sheet: Sheet) -> NDArray[np.bool_]:
    """Which rows hold numbers. Many rows of one shape are judged by a sample of them."""
    code_of: dict[object, int] = defaultdict(count().__next__)
    codes = np.fromiter(map(code_of.__getitem__, sheet.shapes()), np.intp, len(sheet.lines))
    is_data, order = np.ones(len(codes), dtype=bool), np.argsort(codes, kind="stable")
    for start, stop in pairwise([0, *np.cumsum(np.bincount(codes)).tolist()]):
        sample, rest = np.split(order[start:stop], [_SAMPLE])
        is_data[sample] = [_is_data(sheet.cells(row)) for row in sample]
        if not is_data[sample[_SAMPLE // 2 :]].all():
            is_data[rest] = [_is_data(sheet.cells(row)) for row in rest]
    return is_data


def _is_data(cells: list[str]) -> bool:
    if _is_comment(cells) or not any(map(is_number, cells)) or _is_summary(cells) or is_condition(cells):
        return False
    if _is_numbered_header(cells):
        return False
    # A units row may hold a 1, but so may a row that lists "runs/a.npy".
    is_units = all(cell == "1" or not cell.strip("-") or dimension_of(cell) for cell in cells)
    return not is_units or all(cell in ("", "1") for cell in cells)


def _is_numbered_header(cells: list[str]) -> bool:
    """Whether the row is one such as Instron's "2,Time,Displacement,Force"."""
    if not cell_at(cells, 0).isdecimal() or any(map(is_number, cells[1:])):
        return False
    words = (re.sub(r"[(\[].*| \d$", "", cell).split() for cell in cells[1:])
    return len({fold_name(each[-1]) for each in words if each} & _CHANNELS) > 1


def _is_comment(cells: list[str]) -> bool:
    first = cell_at(cells, 0)
    return first.startswith(("#", "//")) and not is_missing(first) and not re.fullmatch(r"#\d+", first)


def _is_summary(cells: list[str]) -> bool:
    return bool(_SUMMARY.fullmatch(next(filter(None, cells), "")))


def _is_note(cells: list[str], numeric: frozenset[int]) -> bool:
    """Whether a row begins with words where the table has numbers, as "Specimen;2" does."""
    index = next((index for index, cell in enumerate(cells) if cell), 0)
    first = cell_at(cells, index)
    return index in numeric and not is_missing(first) and not re.search(r"\d", first)


def _is_units(cells: list[str]) -> bool:
    filled = [cell.lstrip("# ") for cell in cells if cell.strip("#-–— ") and cell != "1"]
    units = [
        cell for cell in filled if dimension_of(cell) or re.fullmatch(r"[(\[].*[)\]]|\S*[/°%^²³].*", cell)
    ]
    if any(is_number(cell) or ("/" in cell and _FILE.fullmatch(cell)) for cell in filled):
        return False
    return 2 * len(units) > len(filled) if filled else "1" not in cells
