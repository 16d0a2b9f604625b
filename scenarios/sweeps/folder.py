"""A sweep's folder: `sweep.json` says what it is for, and `runs.jsonl` gains a line as each run ends."""

import json
import math
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any, BinaryIO

from filelock import FileLock, SoftFileLock, Timeout

from scenarios.sweeps.cases import Case
from sim import InputError, Settings
from sim.base import replacing

FORMAT = "hotspot-sim sweep"
FORMAT_VERSION = 1
_NOT_FINITE = ("NaN", "Infinity", "-Infinity")  # which JSON can hold only as text


class Journal:
    """The finished runs, by key. A line counts only once it is whole, so a crash can cost no earlier one."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.records: dict[str, dict[str, Any]] = {}
        file.seek(0)
        whole = file.read().rpartition(b"\n")
        file.truncate(len(whole[0]) + len(whole[1]))
        for line in whole[0].splitlines():
            try:
                record = _parsed(line)
                self.records[record["key"]] = record
            except (ValueError, KeyError, TypeError):
                continue  # a damaged line only means that its run is done again

    def add(self, record: dict[str, Any]) -> None:
        line = json.dumps(_strict(json.loads(json.dumps(record, default=_plain))), allow_nan=False)
        # As a later reader will see it; and first, so that a signal cannot keep a stored run out of the table.
        self.records[record["key"]] = _parsed(line)
        rest = (line + "\n").encode()
        while rest:
            rest = rest[self._file.write(rest) :]
        os.fsync(self._file.fileno())


@contextmanager
def open_folder(folder: Path, cases: Sequence[Case], measure: str, *, exclusive: bool) -> Iterator[Journal]:
    """Locks the folder. If `exclusive`, refuses one that holds a different sweep."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = _lock(folder / ".lock")
    except Timeout as error:
        raise InputError(
            f"another sweep is running in {folder}. If none is, one was killed on a file system without locks: "
            f"delete {error.lock_file} and run again"
        ) from None
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"cannot use {folder} as a folder: {error.strerror}") from None
    with lock, (folder / "runs.jsonl").open("a+b", buffering=0) as file:
        journal, described = Journal(file), _describe(cases, measure)
        earlier = _read_description(folder)
        if exclusive and earlier and any(not record["error"] for record in journal.records.values()):
            _check_same_sweep(folder, earlier, described)
        with replacing(folder / "sweep.json") as description:
            description.write(json.dumps(described, indent=1) + "\n")
        yield journal


def _lock(path: Path) -> Any:
    try:
        return FileLock(path).acquire(timeout=0)
    except NotImplementedError:  # the file system has no flock, so the file itself must do
        return SoftFileLock(path.with_name(".lock.soft")).acquire(timeout=0)


def _describe(cases: Sequence[Case], measure: str) -> dict[str, Any]:
    runnable = [case for case in cases if not case.problem and not case.repeat]
    names = sorted({name for case in runnable for name in case.identity})
    texts = {name: dict.fromkeys(case.identity.get(name, "null") for case in runnable) for name in names}
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "version": version("hotspot-sim"),
        "measure": measure,
        "repeats": 1 + max(case.repeat for case in cases),
        "varied": sorted({name for case in cases for name in case.labels}),
        "settings": {name: [json.loads(text) for text in values] for name, values in texts.items()},
        "inputs": {path: digest for case in runnable for path, digest in case.inputs.items()},
    }


def _read_description(folder: Path) -> dict[str, Any] | None:
    path = folder / "sweep.json"
    if not path.exists():
        if (folder / "results.csv").exists():
            raise InputError(f"{folder} holds a results.csv that no sweep wrote; choose another --out")
        return None
    try:
        described: dict[str, Any] = json.loads(path.read_bytes())
        if described["format"] != FORMAT:
            raise ValueError
        found = described["format_version"]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} does not describe a sweep, or is damaged") from None
    if found != FORMAT_VERSION:
        raise InputError(f"{path}: format_version is {found!r}, but this release reads {FORMAT_VERSION}")
    return described


def _check_same_sweep(folder: Path, old: dict[str, Any], new: dict[str, Any]) -> None:
    """Values may be added and removed. Anything else would replace a table of results that someone may want."""
    changes = [
        f"{path} has changed"
        for path, digest in new["inputs"].items()
        if old["inputs"].get(path, digest) != digest
    ]
    if old["measure"] != new["measure"]:
        changes.append("one has trials and the other does not")
    for name in sorted(old["settings"].keys() | new["settings"].keys()):
        before, after = (sweep["settings"].get(name, [None]) for sweep in (old, new))
        shares_a_value = any(value in _with_default(name, before) for value in _with_default(name, after))
        is_varied_in_both = name in old["varied"] and name in new["varied"]
        if not shares_a_value and not is_varied_in_both:
            changes.append(f"{name} was {_shown(before)} and is now {_shown(after)}")
    if changes:
        raise InputError(f"{folder} holds a different sweep: {changes[0]}. Choose another --out")


def _with_default(name: str, values: list[object]) -> list[object]:
    """None stands for the default. Folders from before a given default could matter have None for that too."""
    field = Settings.model_fields.get(name)
    return [field.default if value is None and field else value for value in values]


def _shown(values: list[Any]) -> str:
    return ", ".join("the default" if value is None else f"{value!s:.24}" for value in values[:5])


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _strict(record: Any) -> Any:
    return _mapped(
        record, lambda leaf: json.dumps(leaf) if type(leaf) is float and not math.isfinite(leaf) else leaf
    )


def _parsed(line: str | bytes) -> Any:
    record = json.loads(line)
    return record | {
        "values": _mapped(record["values"], lambda leaf: float(leaf) if leaf in _NOT_FINITE else leaf)
    }


def _mapped(value: Any, change: Callable[[Any], Any]) -> Any:
    if isinstance(value, dict):
        return {key: _mapped(item, change) for key, item in value.items()}
    return [_mapped(item, change) for item in value] if isinstance(value, list) else change(value)
