"""A trajectory as a file."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from dgproof.engine.run import Run
from dgproof.errors import InputError
from dgproof.files.writing import atomic, write_csv


def writer(path: Path) -> Callable[[Run], None]:
    """Chosen before the run, so that a wrong name costs no waiting."""
    writers = {".csv": _csv, ".npz": _npz}
    if path.suffix.lower() not in writers:
        raise InputError(f"--out must end in .csv or .npz, not {path.name!r}")
    return partial(writers[path.suffix.lower()], path)


def _csv(path: Path, run: Run) -> None:
    """A row for each time and node."""
    _, n, d = run.x.shape
    columns = ["t", "node", *(f"{name}{k + 1}" for name in "xz" for k in range(d)), "error"]
    rows = (
        [time, node, *run.x[i, node].tolist(), *run.z[i, node].tolist(), float(run.error[i])]
        for i, time in enumerate(run.t.tolist())
        for node in range(n)
    )
    write_csv(path, columns, rows)


def _npz(path: Path, run: Run) -> None:
    with atomic(path) as file:
        np.savez(file, format=1, t=run.t, x=run.x, z=run.z, error=run.error)
