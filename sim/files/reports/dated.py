"""From dated reports to each epoch's reporters. A stream is read in parts, and a file as one part."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from protocol.detector.monitor.risk import LATELY_MEANS
from sim.base.arrays import Ints
from sim.base.errors import InputError, TooFewRowsError, counted, errors_prefixed, quoted
from sim.files.reports.epochs import Epochs, epoch_length
from sim.files.reports.far_times import GAP_NOTED, GAP_REFUSED, far_times, placeholders
from sim.files.reports.matcher import LabelMatcher
from sim.files.reports.options import TableOptions
from sim.files.reports.roles import Roles, assign_roles
from sim.files.reports.rows import RowReader, looked_up, read_time
from sim.files.reports.sources import attribute_table, read_table
from sim.files.reports.table import NodeTable
from sim.files.reports.time_columns import joined, long_form
from sim.files.reports.times import DAY, Time, clock_for
from sim.files.source import Source
from sim.files.tables.columns import Column
from sim.files.tables.vocabulary import is_missing
from sim.networks.world import World
from sim.outbreaks.streams import Batch

_NO_TIME = -2  # in place of an epoch; -1 is any time before epoch 0
_FEWEST_JUDGED = 10  # reports, before their share is worth a note


def from_source(
    world: World, matcher: LabelMatcher, source: Source, options: TableOptions
) -> Iterator[Batch]:
    table = long_form(read_table(source, matcher.knows, options), matcher.knows, options)
    if not table.lines:
        raise InputError("it holds no dated reports")
    roles = assign_roles(table, matcher.knows, options)
    return DatedReader(world, matcher, table, roles, options, roles.notes(table)).rest()


def from_attribute(world: World, name: str, options: TableOptions) -> Iterator[Batch]:
    table = attribute_table(world.whole, name)
    node, times = table.columns
    with errors_prefixed(f"--report-attribute {name}"):
        if options.status_values or options.expects_counts:
            raise InputError("it holds the times, so --status-values and the limits on counts have no part")
        yield from DatedReader(
            world, LabelMatcher(world.whole), table, Roles(node, (times,)), options, []
        ).rest()


class DatedReader:
    """The first part settles how times are read, and when epoch 0 begins."""

    def __init__(
        self,
        world: World,
        matcher: LabelMatcher,
        first: NodeTable,
        roles: Roles,
        options: TableOptions,
        notes: list[str],
    ) -> None:
        self.roles = roles
        self._world = world
        self._options = options
        self._rows = RowReader(world, matcher, roles, options)
        self._notes = [*notes, *self._rows.notes()]  # for the next batch
        self._open: dict[int, Ints] = {}  # the reporters of the epochs that have not closed
        self._next = 0  # the first of those epochs
        self._last = 0  # the latest that any row was in
        self.has_doubtful_start = False  # whether the only two times are far apart
        self._used_rows = self._lost_rows = 0
        self._regulars = _Regulars(world.true.size)

        column = joined(roles.time)
        self.skipped = placeholders(
            first, column, roles.node, options, self._notes
        )  # the cells that are no time
        cells = [cell for cell in column.tally if cell not in self.skipped]
        if not cells:
            raise TooFewRowsError("no row has a time")
        real = replace(column, cells=[cell for cell in column.cells if cell not in self.skipped])
        self._clock = clock_for(real if self.skipped else column, options, self._notes)
        self._length = epoch_length(self._clock, options.every)
        self._has_zones: bool | None = None
        self._times: dict[str, Time] = {}  # of the cells in the open epochs
        times = {cell: self._time_of(cell, first, column) for cell in cells}
        far = far_times(times.values(), self._length)
        for cell in cells if far else ():
            if times[cell] in far:
                is_tie = len(far) == len(set(times.values()))
                self._meet_far_time(cell, far[times[cell]], first.line_of(column, cell), is_tie=is_tie)
        earliest = min((cell for cell in cells if cell not in self.skipped), key=times.__getitem__)
        offset = self._clock.read(earliest)[1] if self._length % DAY else None
        self._epochs = Epochs(self._clock, self._length, times[earliest], offset)
        self._add(first, column)

    def _time_of(self, cell: str, table: NodeTable, column: Column) -> Time:
        """By its own local clock, so that it falls on its own day; but in UTC if epochs are not whole days."""
        if cell not in self._times:
            local, offset = read_time(self._clock, cell, lambda cell: table.line_of(column, cell))
            if self._has_zones not in (None, offset is not None):
                cause = f"some times have a time zone and some do not, as with {quoted(cell)}"
                raise InputError(cause, table.line_of(column, cell))
            self._has_zones = offset is not None
            self._times[cell] = local - offset if offset and self._length % DAY else local
        return self._times[cell]

    def _meet_far_time(self, cell: str, gap: int, line: int | None, *, is_tie: bool = False) -> None:
        """`is_tie` says that there is only one other time, so that either could be the wrong one."""
        choice = self._options.far_times
        self.has_doubtful_start |= is_tie and choice != "keep"
        cause = f"the time {quoted(cell)} is {counted(gap, 'epoch')} from the others"
        if choice == "skip" and not is_tie:
            self.skipped.add(cell)
        elif choice != "keep" and gap >= GAP_REFUSED:
            skip = "" if is_tie else "--far-times skip to take such rows as no report, or "
            advice = (
                f"Correct it, or give {skip}--far-times keep if it is right, perhaps with a longer --every"
            )
            raise (TooFewRowsError if is_tie else InputError)(f"{cause}. {advice}", line)
        elif choice != "keep":
            where = f"line {line}: " if line else ""
            self._notes.append(f"{where}{cause}; if it is wrong, correct it or give --far-times skip")

    def epoch_of(self, row: NodeTable) -> int:
        """That of a table with one row, which has just come. It is negative if the row is in none."""
        column = self._time_column(row)
        cell = column.cells[0]
        if is_missing(cell) or cell in self.skipped:
            return _NO_TIME
        time = self._time_of(cell, row, column)
        gap = self._epochs.count_to(time) - self._last
        if gap > max(GAP_NOTED, self._last):
            self._meet_far_time(cell, gap, row.lines[0])
        return _NO_TIME if cell in self.skipped else self._epochs.holding(time)

    def _time_column(self, part: NodeTable) -> Column:
        return joined([part.columns[column.place] for column in self.roles.time])

    def add(self, part: NodeTable) -> None:
        self._add(part, self._time_column(part))

    def _add(self, part: NodeTable, column: Column) -> None:
        times = {cell: self._time_of(cell, part, column) for cell in column.tally if cell not in self.skipped}
        epochs_by_cell = {cell: self._epochs.holding(time) for cell, time in times.items()}
        epochs = looked_up(column, epochs_by_cell, _NO_TIME).astype(np.int64)
        self._note_rows_left_out(part, column, epochs)
        rows = self._rows.read(
            part,
            epochs >= self._next,
            looked_up(column, times, np.nan),
            epochs.astype(np.float64),
            self._notes,
        )
        self._last = max(self._last, int(epochs.max()))

        size = self._world.whole.size
        epochs, nodes = np.divmod(np.unique((epochs * size + rows.nodes)[rows.reports]), size)
        nodes = self._world.simulated_as[nodes]
        if outside := int((nodes < 0).sum()):
            self._notes.append(
                f"{counted(outside, 'report')} outside the largest component played no part; give --component all"
            )
        filled, starts = np.unique(epochs[nodes >= 0], return_index=True)
        for epoch, reporters in zip(filled.tolist(), np.split(nodes[nodes >= 0], starts[1:]), strict=False):
            self._open[epoch] = np.union1d(self._open[epoch], reporters) if epoch in self._open else reporters

    def _note_rows_left_out(self, part: NodeTable, column: Column, epochs: Ints) -> None:
        if untimed := len(column.cells) - column.tally.total():
            self._notes.append(f"rows with no time, taken as no report: {untimed:,}")
        for cell in sorted(self.skipped & column.tally.keys()):
            self._notes.append(f"rows at the time {quoted(cell)}, taken as no report: {column.tally[cell]:,}")
        late = np.flatnonzero((epochs > _NO_TIME) & (epochs < self._next))
        self._used_rows += int((epochs >= self._next).sum())
        self._lost_rows += len(late)
        if not len(late):
            return
        label = part.columns[self.roles.node.place].cells[late[0]]
        example = f"such as line {part.lines[late[0]]}: {quoted(label)} at {column.cells[late[0]]}"
        if self._lost_rows > max(self._used_rows, 2):
            raise InputError(
                f"most rows came after their epoch had closed, {example}. Sort them, or give a file"
            )
        self._notes.append(
            f"{counted(len(late), 'late row')} left out, for an epoch that had closed, {example}"
        )

    @property
    def open_epoch(self) -> int:
        """The latest that has any row."""
        return self._last

    def close_before(self, end: int) -> Iterator[Batch]:
        self._times.clear()
        self._last = max(self._last, end)
        while self._next < end:
            epoch = self._next
            reporters = self._open.pop(epoch, np.empty(0, np.int64))
            self._notes += self._rows.notes_on_share(len(reporters), self._world.true.size)
            if passed_over := self._regulars.note(epoch, reporters):
                self._notes.append(passed_over + self._rows.advice())
            notes = tuple(f"reports: {note}" for note in dict.fromkeys(self._notes))
            self._notes = []
            self._next += 1
            yield Batch(self._epochs.start_of(epoch), reporters, notes)

    def rest(self) -> Iterator[Batch]:
        return self.close_before(self._last + 1)


class _Regulars:
    """Counts the reports that the monitor will pass over, because their nodes have reported twice lately."""

    def __init__(self, size: int) -> None:
        self._last_two = np.full((size, 2), -np.inf)  # the epochs of each node's reports
        self._reports = self._passed_over = 0
        self._was_said = False

    def note(self, epoch: int, reporters: Ints) -> str:
        """Takes one epoch's reporters. It returns a note once, when most reports so far were passed over."""
        self._reports += len(reporters)
        self._passed_over += int((epoch - self._last_two[reporters, 0] <= LATELY_MEANS).sum())
        self._last_two[reporters, 0] = self._last_two[reporters, 1]
        self._last_two[reporters, 1] = epoch
        if self._was_said or self._reports < _FEWEST_JUDGED or 2 * self._passed_over <= self._reports:
            return ""
        self._was_said = True
        return (
            f"{self._passed_over:,} of the {self._reports:,} reports so far were passed over, since their nodes had "
            f"already reported twice in {LATELY_MEANS} epochs. An outbreak among them would be missed"
        )
