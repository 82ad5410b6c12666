"""The scenarios that come with the package."""

import os
from pathlib import Path

from dgproof.errors import InputError, unknown

_FOLDER = Path(__file__).parent.parent / "examples"


def bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.toml"))}


def description(path: Path) -> str:
    """An example's first line says what it shows."""
    return path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")


def locate(name: str) -> Path:
    """The file with this path, or else the example with this name."""
    examples = bundled()
    if os.path.exists(name) and not (name in examples and Path(name).is_dir()):  # noqa: PTH110 - never raises
        return Path(name)
    if name in examples:
        return examples[name]
    if "." in name or os.sep in name:
        raise InputError(f"{name}: no such file")
    raise unknown("file or example", name, examples)
