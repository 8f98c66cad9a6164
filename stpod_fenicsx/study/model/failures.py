"""Settings to keep out of: those nearer to a training run that lapped or failed than to a finished one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from stpod_fenicsx.results.summary import setting_text
from stpod_fenicsx.study.model.region import Region

_WHAT_HAPPENED = {"lap": "formed a lap", "stopped": "could not be finished"}


class FailureRegion:
    """From the records of training. Only the kinds "lap" and "stopped" tell of the process."""

    def __init__(self, region: Region, records: Sequence[Mapping[str, Any]]) -> None:
        self.records = [
            dict(each)
            for each in records
            if each.get("kind") in _WHAT_HAPPENED and region.knows(each["parameters"])
        ]
        failed = [region.query(each["parameters"])[0] for each in self.records]
        self._tried = (
            Region(region.names, region.log, np.vstack([region.values, *failed])) if failed else region
        )
        self._finished = len(region.values)

    def depth(self, points: np.ndarray) -> np.ndarray:
        """How much nearer each point is to a failed run than to a finished one, in ranges; above 0 inside."""
        finished, failed = self._distances(points)
        return finished.min(axis=1) - failed.min(axis=1)

    def nearest(self, points: np.ndarray) -> list[dict[str, Any] | None]:
        """For each point inside the region, the record of the nearest failure."""
        if not self.records:
            return [None] * len(points)
        pairs = zip(self._distances(points)[1].argmin(axis=1), self.depth(points) > 0, strict=True)
        return [dict(self.records[index]) if inside else None for index, inside in pairs]

    def _distances(self, points: np.ndarray) -> list[np.ndarray]:
        from scipy.spatial.distance import cdist

        return np.hsplit(
            cdist(self._tried.unit(points), self._tried.unit(self._tried.values)), [self._finished]
        )


def failure_remark(record: Mapping[str, Any]) -> str:
    """The sentence that warns of the failed run in the `record`."""
    setting = setting_text(record["parameters"])
    return (
        f"the nearest training run, at {setting}, {_WHAT_HAPPENED[record['kind']]}, and the prediction "
        "cannot show that; simulate this setting before you rely on it"
    )
