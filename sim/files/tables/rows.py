"""Splitting text or a worksheet into rows of cells."""

import csv
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from io import BytesIO
from itertools import islice
from typing import Any

from sim import limits
from sim.errors import InputError, did_you_mean
from sim.files.tables.vocabulary import is_number, named_axes, named_ends
from sim.files.text import lines

Row = tuple[int, list[str]]  # the line number and the cells, trimmed

COMMENT_MARKS = ("#", "%", "//")
SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " ", "colon": ":"}
_TRAILER = re.compile(r"(?<=\S)[ \t]+(#\s.*|\{.*\}\s*)$")  # a remark, or the attributes that NetworkX writes
_SNIFFED_LINES = 200


@dataclass(frozen=True)
class Grid:
    """Rows that are not empty, without their trailing empty cells. They can be read more than once."""

    rows: Callable[[], Iterator[Row]]
    origin: str  # how the cells were told apart, for the user
    spaced: bool = False  # whether that was by white space, so that a cell cannot be empty
    cut_short: bool = False  # whether the last line lacks its line end, as in a truncated file


def text_grid(text: str, separator: str | None) -> Grid:
    if hint := re.match(r'"?sep=(.)"?\n', text):  # Excel's
        text, separator = text[hint.end() - 1 :], separator or hint[1]
    if separator is None:
        separator = _sniff(text)
    separator = (SEPARATORS | {"\\t": "\t"}).get(separator, separator)
    if len(separator) != 1 or separator in '"\n\r':
        raise InputError(f"--separator must be one character or one of {', '.join(SEPARATORS)}")
    name = next((name for name, char in SEPARATORS.items() if char == separator), repr(separator))
    split = _spaced if separator == " " else lambda text: _delimited(text, separator)
    return Grid(lambda: split(text), f"{name}-separated", separator == " ", not text.endswith("\n"))


def _spaced(text: str) -> Iterator[Row]:
    plain = text.isascii() and not any(sign in text for sign in ('"', " #", "\t#", "{"))
    for line_number, line in enumerate(lines(text), start=1):
        if cells := line.split() if plain else _words(line, line_number):
            yield line_number, cells


def _words(line: str, line_number: int) -> list[str]:
    if line.lstrip().startswith(COMMENT_MARKS):
        return line.split()
    if '"' not in line.partition("{")[0]:
        line = _TRAILER.sub("", line)
    found = re.findall(r'"((?:[^"\\]|\\.|"")*)"(?!\S)|([^ \t]+)', line)
    if any(bare.startswith('"') for _, bare in found):
        raise InputError("a quotation mark is not closed", line_number)
    cells = [(bare or inside.replace('\\"', '"').replace('""', '"')).strip() for inside, bare in found]
    return cells if any(cells) else []


def _delimited(text: str, separator: str) -> Iterator[Row]:
    if '"' in text:
        text = re.sub(rf'" +(?={re.escape(separator)}|$)', '"', text, flags=re.MULTILINE)
        # A quotation mark in a remark must not open a cell.
        text = re.sub(r'(?m)^(?:#|%|//) .*".*', lambda remark: remark[0].replace('"', "'"), text)
    reader = csv.reader(
        (line + "\n" for line in lines(text)), delimiter=separator, skipinitialspace=True, strict=True
    )
    line_number = 1
    try:
        for raw in reader:
            if cells := _trimmed(list(map(str.strip, raw))):
                yield line_number, cells
            line_number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"a quotation mark is out of place, or a cell is too long ({error})", line_number
        ) from None


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _sniff(text: str) -> str:
    filled = list(islice(filter(str.strip, lines(text)), 20 * _SNIFFED_LINES))
    sample = [line for line in filled if not line.lstrip().startswith(COMMENT_MARKS)] or filled
    sample = [re.sub(r'"[^"]*"', "q", _TRAILER.sub("", line[:10_000])) for line in sample[:_SNIFFED_LINES]]
    common = [char for char in "\t;|," if 2 * sum(char in line for line in sample) >= max(len(sample) - 2, 1)]
    for char in [*common, " "]:
        headings = (line.split(None if char == " " else char) for line in sample[:5])
        headed = any(
            named_ends(names, surely=True) or named_axes(names)
            for names in headings
            if not re.search(r"[;|,]", "".join(names))
        )
        if headed and (
            char != " " or not common or not _irregular([" ".join(line.split()) for line in sample], " ")
        ):
            return char if char != "\t" or not _tabs_are_spaces(sample) else " "
    # The most regular wins, leaving aside the first line, which may be a title.
    for char in sorted(
        common, key=lambda char: _irregular(sample[len(sample) > 4 :], char) // (1 + len(sample) // 10)
    ):
        if char == "\t" and _tabs_are_spaces(sample):
            break
        if char != "," or not all(
            re.fullmatch(r"([^\s,]+\s+){2}(\d,\d|[^,])*", line.strip()) for line in sample
        ):
            return char
    return ":" if sample and all(re.fullmatch(r"[^\s:]+:[^\s:]+", line) for line in sample) else " "


def _irregular(sample: list[str], char: str) -> int:
    return len(sample) - max(Counter(line.count(char) for line in sample).values())


def _tabs_are_spaces(sample: list[str]) -> bool:
    """Whether tabs only align the columns, or are mixed with spaces that also separate them."""
    cells = [cell.split() for line in sample if "\t" in line for cell in line.split("\t")]
    if any(len(cell) > 1 and not all(map(is_number, cell)) for cell in cells):
        return False
    even = len({len(line.split()) for line in sample}) == 1
    return any(len(cell) > 1 for cell in cells) or (even and _irregular(sample, "\t") > 0)


def workbook_grid(data: bytes, sheet: str | None, suits: Callable[[list[str]], object]) -> Grid:
    """The named sheet, or the only one with data, or the only one with a header that `suits`."""
    sheets = _read_sheets(data)
    if sheet is None:
        filled = [name for name, rows in sheets.items() if rows] or list(sheets)
        suited = [name for name in filled if any(suits(cells) for _, cells in sheets[name][:10])]
        choices = filled if len(filled) == 1 else suited
        if len(choices) != 1:
            raise InputError(
                f"the workbook has sheets {', '.join(map(repr, filled))}; choose one with --sheet"
            )
        sheet = choices[0]
    elif sheet not in sheets:
        raise InputError(f"there is no sheet {sheet!r}{did_you_mean(sheet, sheets)}")
    return Grid(lambda: iter(sheets[sheet]), f"xlsx, sheet {sheet!r}")


def _read_sheets(data: bytes) -> dict[str, list[Row]]:
    import openpyxl  # with defusedxml installed, it refuses XML entities

    sheets: dict[str, list[Row]] = {}
    cells = 0
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which do not matter here
            for sheet in openpyxl.load_workbook(BytesIO(data), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # many writers state them wrongly
                sheets[sheet.title] = []
                for line_number, row in enumerate(sheet.iter_rows(), start=1):
                    if (cells := cells + len(row) + 1) > limits.MAX_EDGES:
                        raise InputError(f"it has more cells than the limit of {limits.MAX_EDGES:,}")
                    if shown := _trimmed([_shown(cell) for cell in row]):
                        sheets[sheet.title].append((line_number, shown))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets out whatever its parsers raise
        raise InputError(f"the workbook is damaged ({error})") from None
    return sheets


def _shown(cell: Any) -> str:
    value = cell.value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is int and re.fullmatch("0+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    return "" if value is None else str(value).strip()
