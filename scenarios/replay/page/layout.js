// Where the nodes are and which links are up, at any time on the page's clock.

/** How many of the sorted values are at most `limit`. */
function countUpTo(values, limit) {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

class Layout {
  constructor({ positions, edges, linkChanges, frames }) {
    Object.assign(this, { positions, frames, changes: linkChanges });
    this.changeTimes = linkChanges.map(([time]) => time);
    this.isStill = !frames && !linkChanges.length;
    this.up = new Map(edges.map((ends) => [this.keyOf(...ends), ends]));
    this.applied = 0; // how many of the changes `up` reflects
    // The width and the height of the area that the nodes ever use, around the centre of the unit square.
    const everywhere = frames ? frames.positions.flat() : positions;
    this.extent = [0, 1].map((axis) => 2 * everywhere.reduce((most, at) => Math.max(most, Math.abs(at[axis] - 0.5)), 0));
  }

  keyOf(one, other) {
    return Math.min(one, other) * this.positions.length + Math.max(one, other);
  }

  positionsAt(time) {
    if (!this.frames) return this.positions;
    const { times, positions } = this.frames;
    const next = countUpTo(times, time);
    if (next === times.length) return positions.at(-1);
    const share = (time - times[next - 1]) / (times[next] - times[next - 1]);
    return positions[next - 1].map((at, node) => at.map((part, axis) => part + share * (positions[next][node][axis] - part)));
  }

  /** Applies or undoes only the changes since the last call. */
  edgesAt(time) {
    const wanted = countUpTo(this.changeTimes, time);
    while (this.applied !== wanted) {
      const forward = this.applied < wanted;
      const [, one, other, comes] = this.changes[forward ? this.applied++ : --this.applied];
      if (Boolean(comes) === forward) this.up.set(this.keyOf(one, other), [one, other]);
      else this.up.delete(this.keyOf(one, other));
    }
    return [...this.up.values()];
  }
}
