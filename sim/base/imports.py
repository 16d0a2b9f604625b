"""The user's own files that some code imports, found without running any of it."""

import importlib.util
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType

from sim.base.bytecode import Import, imports_in, names_in, texts_in
from sim.base.code import is_users

# These take a name or a path that is known only when they run.
_DYNAMIC_IMPORTS = {
    "import_module",
    "__import__",
    "spec_from_file_location",
    "run_path",
    "run_module",
    "exec",
}


def with_imports(files: Iterable[Path]) -> set[Path]:
    """These source files, and all of the user's that they import in turn."""
    found: set[Path] = set()
    waiting = list(files)
    while waiting:
        path = waiting.pop().resolve()
        if path not in found:
            found.add(path)
            with suppress(SyntaxError, ValueError):  # if that matters, the run will say so
                waiting += imported_by(compile(path.read_bytes(), path, "exec", dont_inherit=True))
    return found


def imported_by(code: CodeType) -> Iterator[Path]:
    """Wherever the import stands, even in a function that never runs. In doubt, a file is included."""
    folder = _folder_of(code)
    candidates = [path for statement in imports_in(code) for path in _candidates(statement, folder)]
    if names_in(code) & _DYNAMIC_IMPORTS:
        for importable in (folder, *map(Path, sys.path)):
            if is_users(str(importable)):
                candidates += importable.glob("*.py")
        for text in texts_in(code):
            candidates += _named_by(text, folder)
    return (path for path in candidates if is_source(path))


def is_own_import(statement: Import, code: CodeType) -> bool:
    """Whether this statement, in that code, imports a file of the user's."""
    return any(map(is_source, _candidates(statement, _folder_of(code))))


def _folder_of(code: CodeType) -> Path:
    own_file = Path(code.co_filename)
    return own_file.resolve().parent if own_file.is_file() else Path.cwd()  # a notebook's cell has no file


def is_source(path: Path) -> bool:
    """Whether it is a file of the user's."""
    try:
        return path.is_file() and is_users(str(path))
    except (OSError, ValueError):  # no file could have such a name
        return False


def _named_by(text: str, folder: Path) -> list[Path]:
    """What a text could mean as the argument of a dynamic import: a file, a module, or the package of one."""
    if text.endswith(".py"):
        return [Path(text), folder / text]
    parts = text.strip(".").split(".")
    if not all(part.isidentifier() for part in parts):
        return []
    modules = list(_candidates(Import(".".join(parts), level=0, names=()), folder))
    packages = [path.parent for path in modules if path.name == "__init__.py"]
    return [*modules, *(path for package in packages for path in package.glob("*.py"))]


def _candidates(statement: Import, folder: Path) -> Iterator[Path]:
    """Every file that the statement could run: the module's, its packages', and its submodules'."""
    parts = statement.module.split(".") if statement.module else []
    if statement.level:
        roots = [folder.joinpath(*[".."] * (statement.level - 1))]
    else:
        roots = [folder, *_roots_of(parts[0])]
    for root in roots:
        for depth in range(1, len(parts) + 1):
            yield from _files_of(root.joinpath(*parts[:depth]))
        for name in statement.names:
            yield from _files_of(root.joinpath(*parts, name))
        if statement.level:
            yield root / "__init__.py"


def _files_of(module: Path) -> tuple[Path, Path]:
    return module.with_name(f"{module.name}.py"), module / "__init__.py"


def _roots_of(top_level: str) -> list[Path]:
    """The folders in which Python would find a top-level module or package."""
    try:
        spec = importlib.util.find_spec(top_level)
    except (ImportError, ValueError):
        return []
    if spec is None:
        return []
    places = spec.submodule_search_locations or ([spec.origin] if spec.has_location and spec.origin else [])
    return [Path(place).parent for place in places]
