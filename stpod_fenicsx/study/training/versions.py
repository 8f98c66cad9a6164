"""Which version of a user's function or command a study's runs belong to.

A version is known by its parts: a digest for each piece of code, each value and each file that it uses. Some
parts are working state, which the simulation changes itself: a counter, a cache, the Function that it solves
for. They are found by watching it run, and they make no new version.
"""

from __future__ import annotations

import json
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from stpod_fenicsx.case.case import digest
from stpod_fenicsx.errors import notify
from stpod_fenicsx.files import atomic_path

type Parts = dict[str, str]

OPAQUE = "opaque"  # the digest of a part whose content cannot be seen
_MOST_NAMED = 4


@dataclass
class Version:
    """`working` has the digests that each part of the working state has been seen with."""

    path: Path
    parts: Parts
    working: dict[str, list[str]]
    used: float = 0.0

    @classmethod
    def find(cls, folder: Path, parts: Parts, noun: str) -> Version:
        """The version in the `folder` that has these `parts`, or a new one. `noun` is for the notices."""
        known = sorted(filter(None, map(cls._read, folder.glob("*.json"))), key=lambda each: -each.used)
        found = next((each for each in known if not each.changed(parts)), None)
        if found:
            found._tell_doubts(parts, noun)
        elif known:
            notify(f"the {noun} has changed in {_listed(known[0].changed(parts))}, so it is run afresh")
        found = found or cls(folder / f"{digest(parts)[:16]}.json", parts, {})
        found._write()
        return found

    def changed(self, parts: Parts) -> list[str]:
        """The names of the `parts` that differ from this version's, the working state aside.

        A part that only one side has always shows as a difference in the part that holds it.
        """
        return [name for name in differing(self.parts, parts) if name not in self.working]

    def learn(self, before: Parts, after: Parts) -> list[str]:
        """Note what one run changed, from the parts `before` and `after` it, and return what is news."""
        changed = [name for name in differing(before, after) if name in self.parts]
        news = [name for name in changed if name not in self.working]
        for name in changed:
            self.working.setdefault(name, [self.parts[name]]).append(after[name])
        if changed:
            self._write()
        return news

    def _tell_doubts(self, parts: Parts, noun: str) -> None:
        unseen = [name for name, seen in self.working.items() if parts.get(name, seen[0]) not in seen]
        cure = "If that changes the results, train in a new folder"
        if unseen:
            notify(
                f"earlier runs are reused, although {_listed(unseen)}, which the {noun} changes as it runs, "
                f"has been changed from outside too. {cure}"
            )
        if hidden := [name for name, part in parts.items() if part == OPAQUE]:
            notify(f"earlier runs are reused, although a change in {_listed(hidden)} cannot be seen. {cure}")

    def _write(self) -> None:
        with atomic_path(self.path) as temporary:
            temporary.write_text(
                json.dumps({"parts": self.parts, "working": self.working, "used": time.time()})
            )

    @classmethod
    def _read(cls, path: Path) -> Version | None:
        with suppress(ValueError, TypeError):
            return cls(path, **json.loads(path.read_text()))
        return None


def differing(first: Parts, second: Parts) -> list[str]:
    """The names that both `first` and `second` have, with different digests."""
    return [name for name, part in first.items() if second.get(name, part) != part]


def _listed(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {more} more" * (more > 0)
