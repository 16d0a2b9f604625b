"""Settings in a TOML file."""

import json
import os
import re
import tomllib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from sim.base.code import name_of
from sim.base.errors import InputError, errors_prefixed, flag
from sim.base.output import expanded
from sim.files.source import read_source
from sim.files.text import decode
from sim.networks.generators import names_generator
from sim.networks.movement.specs import with_trace_moved
from sim.settings.fields import FILE_SETTINGS, OUTPUT_FILES
from sim.settings.model import Settings
from sim.settings.params import assignments
from sim.settings.world import is_generated

FORMAT_VERSION = 1


def read_settings_file(path: str | Path) -> dict[str, Any]:
    """The keys of a TOML file, with relative paths resolved against the file's folder."""
    with errors_prefixed(str(path)):
        text = decode(read_source(str(path)).data, None, [])
        try:
            values = tomllib.loads(text)
        except ValueError as error:
            has_quoted_backslash = re.search(r'"[^"\n]*\\', text)
            hint = "; write a Windows path in 'single quotes'" if has_quoted_backslash else ""
            raise InputError(f"it is not valid TOML: {error}{hint}") from None
        except RecursionError:
            raise InputError("it is nested too deeply") from None
    version = values.pop("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise InputError(f"{path}: format_version is {version!r}, but this release reads {FORMAT_VERSION}")
    for settings in _tables_of_settings(values):
        for name in settings.keys() & {*FILE_SETTINGS, *OUTPUT_FILES}:
            settings[name] = _beside(Path(path).parent, settings[name])
        if "mobility" in settings:
            settings["mobility"] = with_trace_moved(settings["mobility"], partial(_beside, Path(path).parent))
    return values


def settings_file_text(settings: Settings, folder: Path) -> str:
    """A file for that folder. It cannot hold code, so its first line shows the flags that must go with it."""
    code, lines = [], [f"format_version = {FORMAT_VERSION}"]
    for name, value in settings.given().items():
        items = value if isinstance(value, tuple) else [value]
        if any(map(callable, items)):
            code += [
                name_of(item) if name == "machine" else f"{flag(name)} {name_of(item)}" for item in items
            ]
            continue
        if name == "params":
            value = assignments(value)
        elif name == "mobility":
            value = with_trace_moved(value, partial(_relative_to, folder))
        elif name in FILE_SETTINGS and not (name == "graph" and is_generated(settings)):
            paths = [_relative_to(folder, path) for path in items]
            value = paths if isinstance(value, tuple) else paths[0]
        lines.append(f"{name} = {json.dumps(value, ensure_ascii=False)}")  # TOML reads these as JSON does
    code.sort(key=lambda words: words.startswith("-"))
    return "\n".join([f"# hotspot-sim simulate {code[0]} THIS_FILE {' '.join(code[1:])}", *lines, ""])


def _relative_to(folder: Path, path: str) -> str:
    return os.path.relpath(expanded(path).resolve(), folder.resolve())


def _tables_of_settings(top: dict[str, Any]) -> Iterator[dict[str, object]]:
    """The file itself, a sweep's [vary], and each choice of an axis that is a table. `params` holds no settings."""
    yield top
    vary = top.get("vary")
    if isinstance(vary, dict):
        yield vary
        for axis in vary.values():
            if isinstance(axis, dict):
                yield from (choice for choice in axis.values() if isinstance(choice, dict))


def _beside(folder: Path, value: object) -> object:
    """The value with each path in it taken from `folder`. Generators, and - for standard input, are not paths."""
    if isinstance(value, list):
        return [_beside(folder, item) for item in value]
    if not isinstance(value, str) or value == "-":
        return value
    path = folder / expanded(value)
    return value if names_generator(value) and not path.is_file() else str(path)
