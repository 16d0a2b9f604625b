"""Telling a table's data from its titles, comments and header."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from sim.errors import InputError, did_you_mean, quoted
from sim.files.tables import vocabulary
from sim.files.tables.rows import COMMENT_MARKS, Grid, Row
from sim.files.tables.vocabulary import is_moment, is_number, named_axes, named_ends

_SAMPLE_CELLS = 60_000
_MOST_TITLE_LINES = 12


@dataclass(frozen=True)
class Table:
    grid: Grid
    header: list[str] | None
    sample: list[Row]  # the first rows of data
    whole: bool  # whether the sample is all of them
    comments: str = ""  # those above the data
    hashtags: bool = False  # whether a row may begin with a comment mark
    notes: list[str] = field(default_factory=list)

    @cached_property
    def width(self) -> int:
        return len(self.header) if self.header else _usual_width(self.sample)

    def column(self, place: int) -> list[str]:
        """The sample's cells in one column."""
        return [cells[place] if place < len(cells) else "" for _, cells in self.sample]

    def name(self, place: int) -> str:
        named = self.header and place < len(self.header) and self.header[place]
        return quoted(named) if named else str(place + 1)

    def find(self, wanted: str, flag: str) -> int:
        """A column by its name or its number from 1."""
        names = [name.casefold() for name in self.header or ()]
        if wanted.strip().casefold() in names:
            return names.index(wanted.strip().casefold())
        if wanted.strip().isdecimal() and 1 <= int(wanted) <= self.width:
            return int(wanted) - 1
        choices = ", ".join(self.name(place) for place in range(min(self.width, 12)))
        hint = did_you_mean(wanted, self.header or ())
        raise InputError(f"{flag}: there is no column {wanted!r}{hint}; the columns are {choices}")

    def rows(self) -> Iterator[Row]:
        """All rows of data."""
        if not self.sample:
            return
        first, header, skipped = self.sample[0][0], self.header, 0
        for row in self.grid.rows():
            line, cells = row
            if line < first:
                continue
            if (cells[0].startswith(COMMENT_MARKS) and _is_comment(cells, self.hashtags)) or (
                cells == header and not all(map(is_number, cells[1:]))
            ):
                skipped += 1
            else:
                yield row
        if skipped:
            self.notes.append(f"comments or repeated headers skipped among the rows: {skipped:,}")


def sample_rows(grid: Grid) -> tuple[list[Row], bool]:
    """The first rows, and whether they are all that there are."""
    rows, cells = [], 0
    for row in grid.rows():
        rows.append(row)
        cells += len(row[1])
        if cells > _SAMPLE_CELLS and len(rows) > 2 * _MOST_TITLE_LINES:
            return rows, False
    return rows, True


def network_table(grid: Grid, has_header: bool | None, wanted: list[str]) -> Table:
    """`wanted` are column names that the user gave, which show where the header is."""
    rows, whole = sample_rows(grid)
    plain = [row for row in rows if not row[1][0].startswith(COMMENT_MARKS)]
    if not plain:
        raise InputError("it holds no data")
    strays = _strays(rows, plain)
    plain = plain[len(strays) :]
    start, header = _find_header(plain, has_header, wanted)
    if header is None and has_header is not False and _comment_header(rows, plain[start]):
        header, below = _comment_header(rows, plain[start]), plain[start][0] - 1
        hashtags = False
    else:
        below = (
            plain[start][0] if header else plain[start - 1][0] if start else strays[-1][0] if strays else 0
        )
        hashtags = header is not None or any(
            re.match(r"#\w", cells[-1]) for _, cells in plain if len(cells) == 2
        )
    sample = [row for row in rows if row[0] > below and not _is_comment(row[1], hashtags)]
    if not sample:
        raise InputError("there are no rows below the header", below)
    if header and _usual_width(sample) == len(header) + 1 and _are_row_names(sample):
        header = ["", *header]  # R leaves the column of row names unnamed
    comments = "\n".join(" ".join(cells) for line, cells in rows if line < sample[0][0])
    return Table(
        grid, header, sample, whole, comments, hashtags, [title_note(row) for row in strays + plain[:start]]
    )


def plain_table(grid: Grid) -> Table:
    """A table with neither title nor header."""
    rows, whole = sample_rows(grid)
    return Table(grid, None, [row for row in rows if not _is_comment(row[1], hashtags=False)], whole)


def title_note(row: Row) -> str:
    return f"line {row[0]} skipped as a title: {quoted(' '.join(row[1]).strip())}"


def _is_comment(cells: list[str], hashtags: bool) -> bool:
    if not cells[0].startswith(COMMENT_MARKS):
        return False
    return not (hashtags and len(cells) > 1 and re.match(r"(#|%|//)[^\s#%/]", cells[0]))


def _strays(rows: list[Row], plain: list[Row]) -> list[Row]:
    """A line of prose amid the opening comments, which has lost its mark."""
    place = rows.index(plain[0])
    if not 0 < place < len(rows) - 1 or len(plain) < 2 or rows[place + 1] == plain[1]:
        return []
    misfit = len(plain[0][1]) != _usual_width(plain[1:]) and not all(map(is_number, plain[0][1]))
    return plain[:1] if misfit and all(map(is_number, plain[1][1])) else []


def _usual_width(rows: list[Row]) -> int:
    widths = Counter(len(cells) for _, cells in rows)
    return max(widths, key=lambda width: (widths[width], width))


def _are_row_names(rows: list[Row]) -> bool:
    return len({cells[0] for _, cells in rows}) == len(rows)


def _comment_header(rows: list[Row], first: Row) -> list[str] | None:
    """Column names in the comment just above the data, as SNAP and NumPy write them."""
    above = [cells for line, cells in rows if line < first[0]]
    if above and above[-1][0].startswith(COMMENT_MARKS):
        names = [above[-1][0].lstrip("#%/ "), *above[-1][1:]]
        for option in (names, " ".join(names).split()):
            if len(option) == len(first[1]) and (named_ends(option) or named_axes(option)):
                return option
    return None


def _find_header(rows: list[Row], has_header: bool | None, wanted: list[str]) -> tuple[int, list[str] | None]:
    """The position of the first row that is not a title, and its cells if it is a header."""
    if has_header is not False:
        for start, (_, cells) in enumerate(rows[:_MOST_TITLE_LINES]):
            asked = wanted and {name.casefold() for name in wanted} <= {cell.casefold() for cell in cells}
            if (asked or _surely_names(cells, rows[start + 1 :])) and not _are_data(
                rows[:start], rows[start + 1 :]
            ):
                return start, cells
    start = 0
    while start < min(_MOST_TITLE_LINES, len(rows) - 2) and _is_title(rows[start][1], rows[start + 1 :]):
        start += 1
    if has_header is None:
        has_header = len(rows) > start + 1 and _looks_like_header(rows[start], rows[start + 1 :])
    return start, rows[start][1] if has_header else None


def _surely_names(cells: list[str], below: list[Row]) -> bool:
    # A header may be wider than its rows, where they end in empty cells, but a sentence is no header.
    fits = not below or len(cells) <= 1 + 2 * max(len(row) for _, row in below[:200])
    if named_ends(cells, surely=True):
        return fits
    return bool(named_axes(cells)) and any(
        len(row) >= 2 and all(map(is_number, row[-2:])) for _, row in below[:2]
    )


def _are_data(above: list[Row], below: list[Row]) -> bool:
    """Whether rows above a seeming header share labels with those below it."""
    labels = {cell for _, cells in below for cell in cells[:2]}
    return any(len(cells) > 1 and all(cell in labels for cell in cells[:2]) for _, cells in above)


def _is_title(cells: list[str], below: list[Row]) -> bool:
    filled = [cell for cell in cells if cell]
    if all(map(is_number, filled)) or any(set(filled[:2]).intersection(row) for _, row in below):
        return False
    width = _usual_width(below)
    if len(filled) == 1 and len(cells) == 1:
        return width > 1
    numeric = all(is_number(cell) for _, row in below[2:] or below for cell in row[:2])
    heading_follows = not any(map(is_number, below[0][1]))
    return numeric and (heading_follows or not width - 1 <= len(cells) <= width)


def _looks_like_header(first: Row, below: list[Row]) -> bool:
    line, cells = first
    body = [row for _, row in below]
    if not cells[0] and all(row[0] for row in body):
        return True  # an unnamed index column
    seen = Counter(cell for row in body for cell in row)
    recurring = any(cell in seen for cell in cells[:2])
    if cells == [str(place) for place in range(len(cells))] and not any(is_number(row[0]) for row in body):
        return not any(cell in seen for cell in cells[:2])  # what pandas calls unnamed columns
    if recurring or any(map(is_number, cells)):
        return False
    for place, cell in enumerate(cells):
        column = [row[place] for row in body if place < len(row) and row[place]]
        if column and not is_moment(cell) and all(is_number(value) or is_moment(value) for value in column):
            return True
    if named_ends(cells) or all(vocabulary.names_nodes(cell) for cell in cells[:2]):
        return not {_shape(cell) for cell in cells} & {_shape(cell) for cell in seen}
    if not re.search(r"[\d@]", "".join(cells)) and all(re.search(r"[\d@]", row[0]) for row in body):
        return True
    # Two names that occur nowhere else, where no other edge stands apart, might be either.
    apart = any(all(seen[cell] == 1 for cell in row[:2]) for row in body)
    lone = (
        len(body) >= 8
        and not apart
        and not {_shape(cell) for cell in cells} & {_shape(cell) for cell in seen}
    )
    if lone or any(
        vocabulary.words(cell)[:1] == [cell.lower()] and vocabulary.names_nodes(cell) for cell in cells
    ):
        raise InputError(
            f"{quoted(' '.join(cells))} could be a header or an edge; give --header or --no-header", line
        )
    return False


def _shape(label: str) -> str:
    """What labels of one family share: `node7` and `node12`, or any two single letters."""
    return "letter" if len(label) == 1 and label.isalpha() else re.sub(r"\d+", "0", label)
