"""A sweep's folder: what the sweep is, and each finished point on a line of its own."""

import hashlib
import json
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from filelock import FileLock, Timeout
from scipy import sparse

from dgproof.errors import InputError, naming
from dgproof.files.text import json_object, read_bytes
from dgproof.files.writing import strict_json, write_text

FORMAT = 1

Point = dict[str, Any]  # the settings of one run
Outcome = dict[str, Any]  # as JSON has it, with None for an undefined number; {"error": why} if the run failed

_MANIFEST, _POINTS = "sweep.json", "points.jsonl"
_OURS = (_POINTS, "results.csv", "report.html")


class Store:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self._outcomes = file, dict[str, Outcome]()
        file.seek(0)
        whole = 0
        for line in file:
            if not line.endswith(b"\n"):  # cut short by a kill
                break
            whole += len(line)
            try:
                entry = json.loads(line)
                self._outcomes[_key(entry["point"])] = entry["outcome"]
            except (ValueError, KeyError, TypeError):
                continue  # a damaged line costs its own point and no other
        file.truncate(whole)

    def __contains__(self, point: Point) -> bool:
        return _key(point) in self._outcomes

    def __getitem__(self, point: Point) -> Outcome:
        return self._outcomes[_key(point)]

    def forget(self, outdated: Callable[[Outcome], bool]) -> None:
        """Such points are run again. Their old lines stay in the file, and the later line counts."""
        self._outcomes = {key: outcome for key, outcome in self._outcomes.items() if not outdated(outcome)}

    def add(self, point: Point, outcome: Outcome) -> None:
        line = strict_json({"point": point, "outcome": outcome})
        try:
            self._file.write(line.encode() + b"\n")
            self._file.flush()
        except OSError as error:
            raise InputError(f"{self._file.name}: cannot be written: {error.strerror}") from None
        self._outcomes[_key(point)] = json.loads(line)["outcome"]


@contextmanager
def opened(folder: Path, identity: Mapping[str, Any]) -> Iterator[Store]:
    """The store in `folder`, which has to be new or to hold the sweep with this `identity`."""
    manifest, wanted = folder / _MANIFEST, json.loads(strict_json({"format": FORMAT, **identity}))
    if manifest.exists():
        content = read_bytes(manifest)
        with naming(manifest):
            found = json_object(content, FORMAT)
        if differing := [key for key in wanted if json.dumps(found.get(key)) != json.dumps(wanted[key])]:
            raise InputError(f"{folder} holds a different sweep (its {differing[0]!r} differs); choose another --out")
    elif taken := [name for name in _OURS if (folder / name).exists()]:
        raise InputError(f"{folder} holds a {taken[0]} that is not from this sweep; choose another --out")
    else:
        write_text(manifest, strict_json(wanted, indent=1) + "\n")
    try:
        lock = FileLock(folder / ".lock").acquire(timeout=3)
        file = (folder / _POINTS).open("a+b")
    except OSError as error:
        reason = "another run is writing there" if isinstance(error, Timeout) else error.strerror
        raise InputError(f"{folder}: cannot be written: {reason}") from None
    with lock, file:
        yield Store(file)
        os.fsync(file.fileno())


def fingerprint(table: Mapping[str, Any]) -> str:
    """Of a scenario's keys, with its files' content. Stored sweeps depend on its staying the same."""

    def plain(value: Any) -> Any:
        if sparse.issparse(value):
            return [part.tolist() for part in sparse.find(value)]
        return np.asarray(value).tolist()

    filled = {key: value for key, value in table.items() if not (isinstance(value, dict) and not value)}
    return hashlib.sha256(json.dumps(filled, sort_keys=True, default=plain).encode()).hexdigest()


def _key(point: Point) -> str:
    return json.dumps(point, sort_keys=True)
