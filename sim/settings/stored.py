"""Settings files."""

import re
import tomllib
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
            hint = "; write a Windows path in 'single quotes'" if re.search(r'"[^"\n]*\\', text) else ""
            raise InputError(f"it is not valid TOML: {error}{hint}") from None
        except RecursionError:
            raise InputError("it is nested too deeply") from None
    version = values.pop("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise InputError(f"{path}: format_version is {version!r}, but this release reads {FORMAT_VERSION}")
    _resolve_paths(values, Path(path).parent)
    return values


def _resolve_paths(table: dict[str, Any], folder: Path) -> None:
    for name, value in table.items():
        if isinstance(value, dict):  # a sweep's
            _resolve_paths(value, folder)
        elif name in FILE_SETTINGS + OUTPUT_FILES:
            table[name] = _beside(folder, value)


def _beside(folder: Path, value: Any) -> Any:
    if isinstance(value, list):
        return [_beside(folder, item) for item in value]
    return (
        str(folder / expanded(value))
        if isinstance(value, str) and value != "-" and not names_generator(value)
        else value
    )
