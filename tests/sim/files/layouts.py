"""One set of dated reports, written as a table in a random layout."""

import csv
import io
from dataclasses import dataclass
from datetime import date, timedelta
from random import Random

import openpyxl

LABELS = {
    "codes": [f"R{number:02}" for number in range(1, 9)],
    "numbers": [str(number) for number in range(8)],
    "names": ["Ann Lee", "Bo", "Cy, Jr", "Dvořák", "Eve", "Case A", "Gus", "Hal"],
}
START = date(2020, 12, 21)  # a Monday, two weeks before ISO week 53 ends
STEPS = 5


def day(step):
    return START + timedelta(days=3 * step)


def week(step):
    return (START + timedelta(weeks=step)).isocalendar()


# The epochs in a step, the names that the column may have, and the cells of a step.
TIMES = [
    (3, ["date", "onset", "Datum", "seen"], lambda step: [f"{day(step)}"]),
    (3, ["date", "when"], lambda step: [f"{day(step):%d/%m/%Y}"]),
    (3, ["report_date"], lambda step: [f"{day(step):%m/%d/%y}"]),
    (3, ["date"], lambda step: [f"{day(step):%Y%m%d}.0"]),
    (3, ["onset"], lambda step: [str((day(step) - date(1899, 12, 30)).days)]),
    (3, ["time"], lambda step: [f"{day(step)}T00:30:00+0{step % 3}:00"]),
    (3, ["timestamp"], lambda step: [f"{day(step):%a %b %d %Y} 23:30:00 GMT+0{1 + step % 2}00 (CET)"]),
    (1, ["day", "t", "step"], lambda step: [str(step + 2)]),
    (1, ["week", "period"], lambda step: [f"{week(step).year}-W{week(step).week:02}"]),
    (1, ["year_week", "period"], lambda step: [f"{week(step).year}-{week(step).week:02}"]),
    (1, ["epiweek", "period"], lambda step: [f"{week(step).year}{week(step).week:02}"]),
    (1, ["year+week"], lambda step: [str(week(step).year), str(week(step).week)]),
    (3, ["year+month+day"], lambda step: [str(day(step).year), str(day(step).month), str(day(step).day)]),
]
# The names that the column may have, the cells of rows that report, and those of rows that do not.
VALUES = {
    "onsets": ([], [], []),
    "statuses": (["sick", "status", "fever", "ill_today"], ["yes"], ["no", ""]),
    "bits": (["sick", "flag", "alert"], ["1"], ["0"]),
    "results": (["result", "pcr", "Befund"], ["Positive", "detected"], ["Negative", ""]),
    "classes": (["classification", "outcome", "status"], ["confirmed"], ["discarded", "not a case"]),
    "counts": (["cases", "new_cases", "n", "visits"], ["1", "2", "17"], ["0"]),
    "totals": (["cumulative_cases", "cum_confirmed"], [], []),
    "wide": ([], ["1", "4", "12"], ["0", ""]),
}
EXTRAS = {
    "age": ["0", "7", "41", "88"],
    "sex": ["F", "M"],
    "notes": ["", "", "rash", 'said "ill",\nthen left'],
    "ward": ["East", "West"],
    "date_of_birth": ["1980-05-06", "2001-11-30"],
    "vaccinated": ["yes", "no"],
    "reported_travel": ["yes", "no"],
    "temperature": ["36.6", "39.1"],
    "checked": [""],
}


@dataclass(frozen=True)
class Layout:
    labels: list[str]
    reports: set[tuple[int, str]]  # by epoch and label
    titles: list[list[str]]
    header: list[str]
    rows: list[tuple[int, list[str]]]  # each with its step, in random order
    separator: str

    def table(self, *, in_order=False):
        rows = sorted(self.rows, key=lambda row: row[0]) if in_order else self.rows
        return [*self.titles, *filter(None, [self.header]), *(cells for _, cells in rows)]

    def text(self, **how):
        out = io.StringIO()
        csv.writer(out, delimiter=self.separator).writerows(self.table(**how))
        return out.getvalue().encode()

    def workbook(self):
        book, out = openpyxl.Workbook(), io.BytesIO()
        for row in self.table():
            book.active.append([int(cell) if cell.isdecimal() else cell or None for cell in row])
        book.save(out)
        return out.getvalue()


def layout(seed):
    rng = Random(seed)
    labels = rng.choice(list(LABELS.values()))
    kind = rng.choice(list(VALUES))
    stride, time_names, cells_of = rng.choice(TIMES[:-2] if kind == "wide" else TIMES)
    reports = {(step, label) for step in range(STEPS) for label in labels if rng.random() < 0.25}
    reports |= {(0, labels[1]), (STEPS - 1, labels[2])}
    value_names, yes, no = VALUES[kind]

    def value(step, label):
        if kind == "totals":
            return str(3 * sum((earlier, label) in reports for earlier in range(step + 1)))
        return rng.choice(yes if (step, label) in reports else no)

    header = [rng.choice(["id", "region", "patient", "unit"])]
    if kind == "wide":
        header += [cells_of(step)[0] for step in range(STEPS)]
        rows = [(0, [label, *(value(step, label) for step in range(STEPS))]) for label in labels]
    elif kind == "onsets":
        header += rng.choice(time_names).split("+")
        rows = [(step, [label, *cells_of(step)]) for step, label in sorted(reports)]
    else:
        header += [*rng.choice(time_names).split("+"), rng.choice(value_names)]
        rows = [
            (step, [label, *cells_of(step), value(step, label)]) for step in range(STEPS) for label in labels
        ]
    for name in rng.sample(list(EXTRAS), rng.choice([0, 0, 1, 2])):
        header.append(name)
        rows = [(step, [*cells, rng.choice(EXTRAS[name])]) for step, cells in rows]
    order = rng.sample(range(len(header)), len(header)) if rng.random() < 0.5 else range(len(header))
    rows = [(step, [cells[place] for place in order]) for step, cells in rng.sample(rows, len(rows))]
    is_bare = (
        kind in ("onsets", "statuses", "results") and len(header) <= 3 and stride == 3 and rng.random() < 0.3
    )
    return Layout(
        labels,
        {(step * stride, label) for step, label in reports},
        rng.choice([[], [], [["Weekly surveillance, district 7"]], [["Line list"], []]]),
        [] if is_bare else [header[place] for place in order],
        rows,
        rng.choice(",;\t"),
    )
