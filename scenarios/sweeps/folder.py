"""A sweep's folder: `sweep.json` says what it is for, and `runs.jsonl` gains a line as each run ends."""

import json
import math
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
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
_VALUES_SHOWN = 5  # of one setting, in an error


class Journal:
    """The finished runs, by key. A line counts only once it is whole, so a crash can cost no earlier one."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.records: dict[str, dict[str, Any]] = {}
        file.seek(0)
        whole_lines, last_newline, _torn_line = file.read().rpartition(b"\n")
        file.truncate(len(whole_lines) + len(last_newline))
        for line in whole_lines.splitlines():
            try:
                record = _decoded(line)
                self.records[record["key"]] = record
            except (ValueError, KeyError, TypeError):
                continue  # a damaged line only means that its run is done again

    def add(self, record: dict[str, Any]) -> None:
        line = _encoded(record)
        # The record is kept as a later reader will see it. That comes before the write, so that a signal cannot keep
        # a stored run out of the table.
        self.records[record["key"]] = _decoded(line)
        unwritten = (line + "\n").encode()
        while unwritten:  # an unbuffered file may take only a part
            written = self._file.write(unwritten)
            unwritten = unwritten[written:]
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
        journal = Journal(file)
        described = _describe(cases, measure)
        earlier = _read_description(folder)
        has_results = any(not record["error"] for record in journal.records.values())
        if exclusive and earlier and has_results:
            _check_same_sweep(folder, earlier, described)
        with replacing(folder / "sweep.json") as description:
            description.write(json.dumps(described, indent=1) + "\n")
        yield journal


def _lock(path: Path) -> AbstractContextManager[object]:
    try:
        return FileLock(path).acquire(timeout=0)
    except NotImplementedError:  # the file system has no flock, so the file itself must do
        return SoftFileLock(path.with_name(".lock.soft")).acquire(timeout=0)


def _describe(cases: Sequence[Case], measure: str) -> dict[str, object]:
    """The contents of `sweep.json`. Its `settings` lists the distinct values that each setting takes."""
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
        changes.append(f"its rows were from {old['measure']} and are now from {new['measure']}")
    for name in sorted(old["settings"].keys() | new["settings"].keys()):
        before = old["settings"].get(name, [None])
        after = new["settings"].get(name, [None])
        shares_a_value = any(value in _with_default(name, before) for value in _with_default(name, after))
        is_varied_in_both = name in old["varied"] and name in new["varied"]
        if not shares_a_value and not is_varied_in_both:
            changes.append(f"{name} was {_shown(before)} and is now {_shown(after)}")
    if changes:
        raise InputError(f"{folder} holds a different sweep: {changes[0]}. Choose another --out")


def _with_default(name: str, values: list[object]) -> list[object]:
    """Puts the setting's default in place of None. Older folders have None even where the default was given."""
    field = Settings.model_fields.get(name)
    return [field.default if value is None and field else value for value in values]


def _shown(values: list[object]) -> str:
    return ", ".join("the default" if value is None else f"{value!s:.24}" for value in values[:_VALUES_SHOWN])


def _encoded(record: dict[str, object]) -> str:
    """A record as one line of strict JSON."""
    plain = json.loads(json.dumps(record, default=_plain))
    return json.dumps(_map_leaves(plain, _non_finite_to_text), allow_nan=False)


def _decoded(line: str | bytes) -> dict[str, Any]:
    record: dict[str, Any] = json.loads(line)
    return record | {"values": _map_leaves(record["values"], _text_to_non_finite)}


def _plain(value: object) -> object:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _non_finite_to_text(leaf: object) -> object:
    return json.dumps(leaf) if type(leaf) is float and not math.isfinite(leaf) else leaf


def _text_to_non_finite(leaf: object) -> object:
    return float(leaf) if isinstance(leaf, str) and leaf in _NOT_FINITE else leaf


def _map_leaves(value: object, change: Callable[[object], object]) -> object:
    if isinstance(value, dict):
        return {key: _map_leaves(item, change) for key, item in value.items()}
    if isinstance(value, list):
        return [_map_leaves(item, change) for item in value]
    return change(value)
