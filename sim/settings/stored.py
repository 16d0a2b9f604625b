"""Reading settings from a TOML file."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sim.base.errors import InputError, errors_prefixed
from sim.base.output import expanded
from sim.files.source import read_source
from sim.files.text import decode
from sim.networks.generators import names_generator
from sim.settings.fields import FILE_SETTINGS, OUTPUT_FILES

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
    return values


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
