// The recorded run, and what was true at any moment of it.

class Run {
  constructor(data) {
    Object.assign(this, data);
    const { sender, receiver, sent, ended } = this.messages;
    this.labels = this.nodes.node;
    this.layout = new Layout(data);
    this.outputs = this.result.machine ? outputColours(this) : null; // a user's machine, not the detector
    this.sink = this.labels.indexOf(this.result.sink);
    this.clusters = this.findClusters();
    this.duplicates = new Map(this.copies.map(([id, ...end]) => [id, end]));
    this.messagesOf = this.labels.map(() => []);
    sent.forEach((_, id) => [sender[id], receiver[id]].forEach((node) => this.messagesOf[node].push(id)));

    // A message that is lost as it leaves is shown for one round, or it would never be seen.
    this.shownUntil = sent.map((time, id) => (ended[id] === null ? this.end + 1 : ended[id] > time ? ended[id] : time + 1));
    let latest = 0;
    this.allGoneBy = this.shownUntil.map((time) => (latest = Math.max(latest, time)));

    const times = [sent, ended, this.histories.flat().map(([time]) => time), this.nodeMarks.map(([, time]) => time), this.layout.changeTimes].flat().filter((time) => time !== null);
    const coarse = new Set(times).size > 500 ? times.map(Math.ceil) : times;
    this.timestamps = [...new Set([0, this.decided, this.end, ...this.marks.map(([time]) => time), ...coarse])].filter((time) => time <= this.end);
    this.timestamps.sort((a, b) => a - b);
  }

  /** The drawn members of the clusters that the verdict names. */
  findClusters() {
    const { where, verdict, details } = this.result;
    const named = verdict === "epidemic" ? (where ?? []).filter((place) => place.p_value <= details.level) : [];
    return named.map((place) => this.labels.indexOf(place.node)).filter((node) => node >= 0).map((centre) => ({
      centre,
      members: this.histories[centre].flatMap(([, what, , , , members]) => (what === "ring" ? members : [])),
    }));
  }

  stateAt(node, time) {
    let state = { up: false, crashed: false, rings: [] };
    for (const [when, what, ...details] of this.histories[node]) {
      if (when > time) break;
      if (what === "ring") state.rings[details[0]] = details;
      else if (what === "parent") [state.parent, state.parentLabel] = details;
      else if (what === "bit") state.scoredAt = when;
      else if (what === "output") [state.output] = details;
      else if (what === "store") [state.store] = details;
      else state = { up: what !== "crash", crashed: what === "crash", rings: [], output: state.output, store: state.store };
    }
    if (this.outputs) return state;
    // With the ship-everything baseline, bits exist only at the sink, from the verdict on.
    state.scored = state.scoredAt !== undefined || (time >= this.decided && this.nodes.counted[node] === 1);
    state.hot = state.scored && this.nodes.hotspot[node] === 1;
    return state;
  }

  /** They are judged at the verdict. Where links change, that is the only time for which they hold. */
  mistakesAt(node, time, state) {
    const isDue = time >= this.decided || (state.scored && !this.result.link_changes);
    return isDue ? this.mistakes?.[node] : null;
  }

  /** A node's drawn neighbours, and the other ends of its uplinks. Those that it talks to most come first. */
  peersOf(node) {
    const { sender, receiver } = this.messages;
    const other = (one, another) => (one === node ? another : one);
    const counts = new Map(this.edges.filter((ends) => ends.includes(node)).map((ends) => [other(...ends), 0]));
    for (const peer of this.messagesOf[node].map((id) => other(sender[id], receiver[id]))) {
      counts.set(peer, (counts.get(peer) ?? 0) + 1);
    }
    return [...counts.keys()].sort((a, b) => counts.get(b) - counts.get(a));
  }

  inFlight(time) {
    const ids = [];
    const last = countUpTo(this.messages.sent, time);
    for (let id = countUpTo(this.allGoneBy, time); id < last; id++) if (this.shownUntil[id] > time) ids.push(id);
    return ids;
  }

  /** The time and the fate of each copy of a message. */
  endsOf(id) {
    const first = [this.messages.ended[id], this.messages.fate[id]];
    return this.duplicates.has(id) ? [first, this.duplicates.get(id)] : [first];
  }

  isDropped(id) {
    return !["delivered", "in flight"].includes(this.messages.fate[id]);
  }

  nextMoment(time) {
    return this.timestamps[countUpTo(this.timestamps, time)] ?? this.end;
  }

  previousMoment(time) {
    return this.timestamps[countUpTo(this.timestamps, time - 1e-9) - 1] ?? 0;
  }
}
