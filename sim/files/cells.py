"""From the text of an attribute to the numbers, truth values or text that a user's machine is given."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from sim.files.tables.vocabulary import is_missing, number
from sim.networks.network import Columns, columns_of

_THOUSANDS = re.compile(r"[1-9]\d{0,2}([, '\xa0]\d{3})+(\.\d+)?")
_WHOLE = re.compile(r"[-+]?\d{1,100}", re.ASCII)
_CODE = re.compile(r"0\d+")  # a postcode or an identifier, whose zeros a number would lose
_WORDS = {"true": True, "false": False, "inf": float("inf"), "-inf": -float("inf")}


class Declared(str):
    """A cell whose file says what it holds, such as text that looks like a number, or a list."""

    value: object

    @classmethod
    def of(cls, text: str, value: object) -> "Declared":
        cell = cls(text)
        cell.value = value
        return cell


def without_thousands(cells: Sequence[str]) -> Sequence[str]:
    """The cells without the marks that group digits. If any comma groups none, all commas are decimal marks."""
    if not all(_THOUSANDS.fullmatch(cell) for cell in cells if "," in cell):
        return cells
    return [re.sub(r"[^\d.]", "", cell) if _THOUSANDS.fullmatch(cell) else cell for cell in cells]


def typed(cells: Sequence[str | None]) -> list[Any]:
    """A column's values, with None where there is none. Its cells stay text unless all of them are something else."""
    declared = [cell.value if type(cell) is Declared else None for cell in cells]
    undeclared = ["" if cell is None or type(cell) is Declared else cell.strip() for cell in cells]
    distinct = [cell for cell in dict.fromkeys(undeclared) if not is_missing(cell)]
    value_of: dict[str, object] = dict(zip(distinct, map(_value, without_thousands(distinct)), strict=True))
    if None in value_of.values():
        value_of = {cell: str(cell) for cell in undeclared if cell}  # among texts, even NA may be a name
    return [value_of.get(cell, value) for cell, value in zip(undeclared, declared, strict=True)]


def typed_columns(rows: Iterable[Mapping[str, str]], without: Collection[str] = ()) -> Columns:
    return {name: typed(cells) for name, cells in columns_of(rows).items() if name not in without}


def _value(cell: str) -> float | None:
    if _WHOLE.fullmatch(cell):
        return None if _CODE.fullmatch(cell) else int(cell)
    return _WORDS.get(cell.casefold(), number(cell))
