"""Line lists: a row for each case, with its infector. A case with none is an index case."""

import re
from collections import Counter

from sim.base.errors import InputError, quoted
from sim.files.tables.table import Table
from sim.files.tables.vocabulary import is_missing, names_infector, names_total


def infector_column(table: Table, first: int, second: int) -> int | None:
    """The end whose missing values mean "nobody", if there is one. Elsewhere `NA` is a name like any other."""
    if not table.header:
        return None
    for place, other in ((first, second), (second, first)):
        infectors, cases = table.columns[place], table.columns[other]
        if names_infector(infectors.name) and not names_infector(cases.name):
            return place
        blanks = [
            (cell, case) for cell, case in zip(infectors.cells, cases.cells, strict=True) if is_missing(cell)
        ]
        if not blanks or cases.has_gaps:
            continue
        appearances = Counter(cases.cells)
        each_blank_case_once = all(appearances[case] == 1 for _, case in blanks)
        # `NA` on a few rows may be a name, unless the table has a row for each case and all infectors are cases.
        empty_cells = sum(not cell for cell, _ in blanks)
        many_blanks = (len(blanks) > 3 and infectors.overlaps(cases)) or empty_cells > 1
        forms_chains = cases.is_key and bool(infectors.values) and infectors.distinct <= cases.distinct
        convincing = many_blanks or (forms_chains and len(blanks) + len(infectors.values) > 2)
        shapes = {_shape(label) for label in infectors.distinct | cases.distinct}
        blank_could_be_label = any(_shape(cell) in shapes for cell, _ in blanks if cell.isalpha())
        if each_blank_case_once and convincing and not blank_could_be_label:
            return place
    return None


def index_case(cells: list[str], infector: int, case: int, line: int) -> str:
    """The label of the row's case if it has no infector, and otherwise the empty string."""
    padded = cells + [""] * (max(infector, case) + 1 - len(cells))
    label = padded[case] if is_missing(padded[infector]) else ""
    # A remark or a total at the foot of a table has no infector either, but it is not a case.
    is_remark = len(cells) == 1 and (len(label.split()) > 2 or not any(map(str.isalnum, label)))
    if label and (is_remark or names_total(label)):
        raise InputError(
            f"the row {quoted(' '.join(cells).strip())} does not look like a case; remove it", line
        )
    return label


def _shape(label: str) -> str:
    """A label's pattern of capitals. `NA` has that of `US` and `ZA`, and `Nan` that of `Ann` and `Robert`."""
    return re.sub(r"[A-Z]", "A", re.sub(r"(?<=[A-Z])[a-z]+", "a", label))
