// The space-time diagram: a line for each node, with time running to the right, and an arrow for each message.

const MAX_LANES = 40; // a larger network shows one node and its neighbours
const FIRST_VIEW = 160; // messages and marks, which is about as many as can be told apart
const MAX_DRAWN = 4000;
const DIAGRAM = { right: 24, top: 26, bottom: 14, stub: 22, longestLabel: 14 }; // in pixels, but for the last

const CROSS = "M-4 -4L4 4M-4 4L4 -4";
// `lift` raises a mark from its line, so that those of one instant do not hide each other.
const LANE_MARKS = {
  timer: { path: "M-4 -3H4L0 4Z", lift: 8, fill: "#566070", label: "timer", words: "A timer expires" },
  cancel: { path: "M-3 3H3L0 -3Z", lift: -8, fill: "#fff", stroke: "#566070", label: "timer cancelled", words: "A timer is cancelled" },
  output: { path: "M-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0 -9 0", fill: COLOURS.reporter, stroke: "#fff", label: "output", words: "Output" },
  bit: { path: "M0 -5L5 0L0 5L-5 0Z", fill: COLOURS.quiet, stroke: "#fff", label: "bit computed", words: "It computes its bit" },
  "give-up": { path: "M0 5V-6L8 -3L0 0", lift: 5, fill: COLOURS.hotspot, stroke: COLOURS.hotspot, label: "gives up", words: "It gives up on" },
  crash: { path: "M-6 -6L6 6M-6 6L6 -6", stroke: COLOURS.ink, width: 2.5, label: "crash", words: "It crashes" },
  restart: { path: "M-3 -6L6 0L-3 6Z", lift: 11, fill: "#009e73", label: "restart", words: "It restarts" },
  error: { path: "M0 -10L10 8H-10ZM0 -4V2M0 4V6", fill: "#ffd9c2", stroke: "#b00020", width: 2, label: "error", words: "The run fails" },
};
const DROP_MARK = { path: CROSS, stroke: COLOURS.hotspot, width: 2, label: "dropped" };

function markShape({ path, fill = "none", stroke = "none", width = 1.2 }, x, y) {
  return shape("path", { d: path, fill, stroke, "stroke-width": width, transform: `translate(${x} ${y})` });
}

/** All that is marked on the nodes' lines, in order of time. */
function laneMarks(run) {
  const ofHistories = run.histories.flatMap((history, node) =>
    history.filter(([, kind]) => kind in LANE_MARKS).map(([time, kind, value]) => ({ node, time, kind, value })));
  const others = run.nodeMarks.map(([node, time, kind, value]) => ({ node, time, kind, value }));
  const { node = null, time, text } = run.failure ?? {};
  const failure = node === null ? [] : [{ node, time, kind: "error", value: text }];
  return [...others, ...ofHistories, ...failure].sort((a, b) => a.time - b.time);
}

class Diagram {
  constructor(run, onSelect, onPick) {
    Object.assign(this, { run, onSelect, onPick, svg: byId("diagram"), marks: laneMarks(run), picked: null });
    this.choose(run.failure?.node ?? Math.max(0, run.sink));
    this.view = this.firstView();
    this.drawKey();
    this.listen();
  }

  listen() {
    const svg = this.svg;
    byId("closer").onclick = () => this.zoom(2);
    byId("further").onclick = () => this.zoom(0.5);
    byId("earlier").onclick = () => this.pan(-0.5);
    byId("later").onclick = () => this.pan(0.5);
    byId("whole").onclick = () => this.look(0, this.run.end);
    byId("link-layer").onchange = () => (this.choose(this.centre), this.draw());
    byId("link-layer").parentNode.hidden = !this.run.messages.phase.some((phase) => LINK_PHASES.includes(phase));
    let dragged = 0;
    svg.onpointerdown = () => (dragged = 0);
    svg.onpointermove = (event) => {
      dragged += event.buttons ? Math.abs(event.movementX) : 0;
      if (event.buttons && dragged >= 4) this.pan(-event.movementX / this.plotWidth);
    };
    svg.onclick = (event) => dragged < 4 && this.click(event);
    svg.onwheel = (event) => {
      if (!event.ctrlKey && !event.shiftKey) return; // a plain wheel scrolls the page
      event.preventDefault();
      this.zoom(Math.exp(-(event.deltaY || event.deltaX) / 300), this.timeAt(event.offsetX));
    };
    new ResizeObserver(() => this.draw()).observe(svg.parentNode);
  }

  /** Chooses the lines, and the messages and marks that belong on them. */
  choose(centre) {
    const { labels, messages: { sender, receiver, phase } } = this.run;
    const peers = this.run.peersOf(centre);
    const isWhole = labels.length <= MAX_LANES;
    const near = peers.slice(0, MAX_LANES - 1).sort((a, b) => a - b);
    this.centre = centre;
    this.lanes = isWhole ? [...labels.keys()] : [...near.slice(0, near.length >> 1), centre, ...near.slice(near.length >> 1)];
    this.laneOf = new Map(this.lanes.map((node, lane) => [node, lane]));
    const isShown = (id) => this.laneOf.has(receiver[id]) && (byId("link-layer").checked || !LINK_PHASES.includes(phase[id]));
    const sentBy = (node) => this.run.messagesOf[node].filter((id) => sender[id] === node);
    this.ids = this.lanes.flatMap(sentBy).filter(isShown).sort((a, b) => a - b);
    this.shownMarks = this.marks.filter(({ node }) => this.laneOf.has(node));
    const some = near.length < peers.length ? `${near.length} of its ${format(peers.length)} drawn neighbours` : "its neighbours";
    this.scope = isWhole ? "" : `Node ${labels[centre]} and ${some}. Choose another node to see its own.`;
  }

  /** The whole run if it is short. Otherwise its beginning, or its end if it failed. */
  firstView() {
    const { end, failure, messages } = this.run;
    const times = [...this.ids.map((id) => messages.sent[id]), ...this.shownMarks.map(({ time }) => time)].sort((a, b) => a - b);
    if (times.length <= FIRST_VIEW) return [0, end || 1];
    if (failure) return [times.findLast((time) => time < times.at(-FIRST_VIEW)) ?? 0, end || 1];
    return [0, times.find((time) => time > times[FIRST_VIEW]) ?? (end || 1)];
  }

  look(from, to) {
    const end = this.run.end || 1;
    const span = Math.min(end, Math.max(to - from, 1e-3)) || end;
    const start = Math.max(0, Math.min(from, end - span));
    this.view = [start, start + span];
    this.draw();
  }

  pan(share) {
    const [from, to] = this.view;
    this.look(from + share * (to - from), to + share * (to - from));
  }

  zoom(factor, around = this.isInView(this.time) ? this.time : (this.view[0] + this.view[1]) / 2) {
    this.look(...this.view.map((time) => around + (time - around) / factor));
  }

  isInView(time) {
    return this.view[0] <= time && time <= this.view[1];
  }

  x(time) {
    return this.left + ((time - this.view[0]) / (this.view[1] - this.view[0])) * this.plotWidth;
  }

  y(node) {
    return DIAGRAM.top + (this.laneOf.get(node) + 0.5) * this.laneHeight;
  }

  timeAt(x) {
    return this.view[0] + ((x - this.left) / this.plotWidth) * (this.view[1] - this.view[0]);
  }

  /** Follows the page's clock and its selected node. */
  show(time, selected) {
    const hasMoved = this.time !== undefined && time !== this.time;
    const isNewCentre = selected !== null && selected !== this.centre;
    const isNewSelection = selected !== this.selected;
    Object.assign(this, { time, selected });
    if (isNewCentre) this.choose(selected);
    const span = this.view[1] - this.view[0];
    if (hasMoved && !this.isInView(time)) this.look(time - 0.2 * span, time + 0.8 * span);
    else if (isNewSelection) this.draw();
    this.moveCursor();
  }

  moveCursor() {
    this.cursor?.setAttribute("transform", `translate(${this.isInView(this.time) ? this.x(this.time) : -99})`);
  }

  /** Picks the mark under the pointer, or else the nearest arrow, since arrows are thin and may cross. */
  click({ target, clientX, clientY }) {
    const { mark, node } = target.closest("[data-mark], [data-node]")?.dataset ?? {};
    if (node) return this.onSelect(Number(node));
    if (mark) return this.onPick({ mark: this.shownMarks[mark] });
    const box = this.svg.getBoundingClientRect();
    const distances = this.arrows.map(({ from, to }) => distanceToSegment([clientX - box.left, clientY - box.top], from, to));
    const least = Math.min(...distances);
    this.onPick(least <= 8 ? { message: this.arrows[distances.indexOf(least)].id } : null);
  }

  pick(picked) {
    this.picked = picked;
    const time = this.run.messages.sent[picked?.message];
    const span = this.view[1] - this.view[0];
    const isOutOfView = time > this.view[1] || (this.run.shownUntil[picked?.message] ?? Infinity) < this.view[0];
    if (isOutOfView) this.look(time - 0.2 * span, time + 0.8 * span);
    else this.draw();
  }

  draw() {
    const { run, lanes, view: [from, to] } = this;
    const names = lanes.map((node) => shortened(run.labels[node], DIAGRAM.longestLabel));
    const width = this.svg.parentNode.clientWidth;
    this.left = 30 + 7 * Math.max(...names.map((name) => name.length));
    this.plotWidth = width - this.left - DIAGRAM.right;
    this.laneHeight = Math.max(24, Math.min(56, 400 / lanes.length));
    const height = DIAGRAM.top + lanes.length * this.laneHeight + DIAGRAM.bottom;

    const ids = this.ids.filter((id) => run.messages.sent[id] <= to && run.endsOf(id).some(([ended]) => (ended ?? to) >= from));
    const marks = [...this.shownMarks.keys()].filter((place) => this.isInView(this.shownMarks[place].time));
    this.arrows = ids.slice(0, MAX_DRAWN).flatMap((id) => run.endsOf(id).map((end) => this.arrow(id, ...end)));
    // An inner <svg> clips what lies beyond the times in view.
    const margin = 12;
    const frame = { x: this.left - margin, width: width - this.left + margin, height };
    const plot = shape("svg", { ...frame, viewBox: `${frame.x} 0 ${frame.width} ${height}` });
    this.cursor = shape("path", { d: `M0 ${DIAGRAM.top - 6}V${height}`, stroke: "#1c243066", "stroke-width": 2, id: "cursor" });
    plot.append(
      ...lanes.flatMap((node) => this.lane(node)),
      this.cursor,
      ...this.arrows.map((arrow) => this.arrowShape(arrow)),
      ...marks.slice(0, MAX_DRAWN).map((place) => this.mark(place)),
    );
    this.svg.setAttribute("height", height);
    this.svg.replaceChildren(...this.axis(height), plot, ...lanes.map((node, lane) => this.name(node, names[lane])));
    this.moveCursor();
    const isCrowded = Math.max(ids.length, marks.length) > MAX_DRAWN;
    byId("scope").textContent = [this.scope, isCrowded ? "Too much is in view, so the later part is left out: zoom in." : ""].join(" ");
  }

  axis(height) {
    return ticks([...this.view], this.plotWidth / 90).flatMap((time) => [
      shape("path", { d: `M${this.x(time)} ${DIAGRAM.top - 6}V${height}`, stroke: "#edf0f3" }),
      shape("text", { x: this.x(time), y: DIAGRAM.top - 12, "text-anchor": "middle" }, exactly(time)),
    ]);
  }

  name(node, text) {
    const attributes = { x: this.left - 18, y: this.y(node) + 4, "text-anchor": "end", "data-node": node };
    const label = shape("text", { ...attributes, class: node === this.selected ? "lane chosen" : "lane" }, text);
    return shape("g", {}, shape("title", {}, this.run.labels[node]), label);
  }

  /** A node's line, which is solid while it is up. */
  lane(node) {
    const [from, to] = this.view;
    const line = (start, end, style) => shape("path", { d: `M${this.x(start)} ${this.y(node)}H${this.x(end)}`, ...style });
    const changes = this.run.histories[node].filter(([, what]) => ["start", "crash", "restart"].includes(what));
    const spans = changes.map(([time, what], place) => [what, Math.max(time, from), Math.min(changes[place + 1]?.[0] ?? to, to)]);
    return [
      line(from, to, { stroke: "#c9cfd8", "stroke-dasharray": "2 4" }),
      ...spans.filter(([what, start, end]) => what !== "crash" && start < end)
        .map(([, start, end]) => line(start, end, { stroke: "#8893a3", "stroke-width": node === this.selected ? 3 : 1.5 })),
    ];
  }

  arrow(id, ended, fate) {
    const { sender, receiver, sent } = this.run.messages;
    const from = [this.x(sent[id]), this.y(sender[id])];
    const rise = this.y(receiver[id]) - from[1];
    // One that is lost as it leaves, or has yet to arrive, has no time of arrival. It stops short of its receiver.
    const stopsShort = ended === null || (ended === sent[id] && fate !== "delivered");
    if (!stopsShort) return { id, fate, from, to: [this.x(ended), from[1] + rise] };
    const x = Math.max(from[0] + DIAGRAM.stub, ended === null ? this.x(this.run.end) : 0);
    return { id, fate, from, to: [x, from[1] + rise - Math.sign(rise) * 0.45 * this.laneHeight] };
  }

  arrowShape({ id, fate, from, to }) {
    const { phase, kind } = this.run.messages;
    const colour = phaseColour(phase[id]);
    const isPicked = id === this.picked?.message;
    const line = shape("path", { d: `M${from}L${to}`, stroke: colour, "stroke-width": isPicked ? 3.5 : 1.3 });
    if (fate !== "delivered") line.setAttribute("stroke-dasharray", "5 3");
    const angle = (Math.atan2(to[1] - from[1], to[0] - from[0]) * 180) / Math.PI;
    const head = shape("path", { d: "M0 0L-10 3.5V-3.5Z", fill: colour, transform: `translate(${to}) rotate(${angle})` });
    const isDropped = !["delivered", "in flight"].includes(fate);
    const attributes = { class: isDropped ? "message drop" : "message", "data-id": id };
    return shape("g", attributes, shape("title", {}, `${kind[id]}: ${fate}`), line, isDropped ? markShape(DROP_MARK, ...to) : head);
  }

  mark(place) {
    const mark = this.shownMarks[place];
    const style = { ...LANE_MARKS[mark.kind] };
    if (mark.kind === "output") style.fill = this.run.outputs.colourOf(mark.value);
    if (mark.kind === "bit" && this.run.nodes.hotspot?.[mark.node]) style.fill = COLOURS.hotspot;
    const [x, y] = [this.x(mark.time), this.y(mark.node) - (style.lift ?? 0)];
    const ring = shape("circle", { cx: x, cy: y, r: mark === this.picked?.mark ? 9 : 5, fill: "transparent" });
    if (mark === this.picked?.mark) ring.setAttribute("stroke", COLOURS.ink);
    const title = shape("title", {}, markWords(mark));
    return shape("g", { class: `mark ${mark.kind}`, "data-mark": place }, title, markShape(style, x, y), ring);
  }

  drawKey() {
    const kinds = new Set(this.marks.map(({ kind }) => kind));
    const styles = Object.entries(LANE_MARKS).filter(([kind]) => kinds.has(kind)).map(([, style]) => style);
    if (this.run.result.cost.delivery.dropped) styles.push(DROP_MARK);
    const phases = [...new Set(this.run.messages.phase)];
    styles.push(...phases.map((phase) => ({ path: "M-9 0H9M4 -3L9 0L4 3", stroke: phaseColour(phase), width: 1.8, label: phase })));
    const entry = (style) => element("li", {}, shape("svg", { viewBox: "0 0 22 22" }, markShape(style, 11, 11)), style.label);
    byId("diagram-key").append(...styles.map(entry));
  }
}

function markWords({ kind, value }) {
  const { words } = LANE_MARKS[kind];
  return value === undefined ? words : `${words}: ${outputText(value)}`;
}

function distanceToSegment([x, y], [x0, y0], [x1, y1]) {
  const [dx, dy] = [x1 - x0, y1 - y0];
  const along = Math.max(0, Math.min(1, ((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy)));
  return Math.hypot(x - x0 - along * dx, y - y0 - along * dy);
}
