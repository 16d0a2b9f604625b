// Drawing the network on a canvas, with pan and zoom.

const MAX_DASHES = 4000;
const FEW_EDGES = 200; // more are drawn faintly, so that they do not hide the nodes
const MAX_LABELS = 100; // with more nodes than this in view, none is labelled

function circle(pen, x, y, radius) {
  pen.moveTo(x + radius, y);
  pen.arc(x, y, radius, 0, 2 * Math.PI);
}

function cross(pen, x, y, reach) {
  for (const slant of [reach, -reach]) {
    pen.moveTo(x - reach, y - slant);
    pen.lineTo(x + reach, y + slant);
  }
}

function diamond(pen, x, y, reach) {
  pen.moveTo(x, y - reach);
  for (const [dx, dy] of [[reach, 0], [0, reach], [-reach, 0]]) pen.lineTo(x + dx, y + dy);
  pen.closePath();
}

// In drawing order. `size` scales the radius of a plain node.
const MARKS = {
  infected: { trace: circle, size: 2.7, fill: COLOURS.infected, label: "really infected" },
  cluster: { trace: circle, size: 2.1, stroke: COLOURS.hotspot, label: "in a cluster" },
  known: { trace: circle, size: 2.2, stroke: "#6b4fa0", label: "known to the selected node" },
  false: { trace: circle, size: 2.9, stroke: "#d1495b", label: "wrongly in its neighbourhood" },
  missing: { trace: circle, size: 2.9, stroke: "#00798c", dash: [3, 2], label: "missing from its neighbourhood" },
  quiet: { trace: circle, size: 0.75, fill: COLOURS.quiet, label: "silent" },
  reporter: { trace: circle, size: 1.35, fill: COLOURS.reporter, label: "reporter" },
  hotspot: { trace: diamond, size: 2.4, fill: COLOURS.hotspot, stroke: "#fff", label: "hotspot" },
  crashed: { trace: cross, size: 1.6, stroke: COLOURS.ink, label: "crashed" },
  sink: { trace: (pen, x, y, r) => pen.rect(x - r, y - r, 2 * r, 2 * r), size: 3, stroke: COLOURS.ink, label: "sink" },
  dropped: { trace: cross, size: 1, stroke: COLOURS.hotspot, label: "dropped message" },
  centre: { trace: diamond, size: 4.5, stroke: COLOURS.ink, label: "cluster's centre" },
  selected: { trace: circle, size: 4, stroke: COLOURS.ink },
};

const outputMark = (fill) => ({ trace: circle, size: 1.6, fill });

function drawMarks(pen, mark, points, unit) {
  pen.beginPath();
  for (const [x, y] of points) mark.trace(pen, x, y, mark.size * unit);
  Object.assign(pen, { fillStyle: mark.fill, strokeStyle: mark.stroke, lineWidth: mark.fill ? 1 : 1.5 });
  if (mark.fill) pen.fill();
  pen.setLineDash(mark.dash ?? []);
  if (mark.stroke) pen.stroke();
  pen.setLineDash([]);
}

function drawLines(pen, pairs, colour, width) {
  pen.beginPath();
  for (const [from, to] of pairs) {
    pen.moveTo(...from);
    pen.lineTo(...to);
  }
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.stroke();
}

class NetworkView {
  constructor(canvas, run, onSelect, onMove) {
    Object.assign(this, { canvas, run, onMove, backdrop: document.createElement("canvas"), time: 0 });
    this.view = { zoom: 1, x: 0, y: 0 };
    this.listen(onSelect);
  }

  listen(onSelect) {
    const canvas = this.canvas;
    let dragged = 0;
    canvas.onpointerdown = (event) => {
      dragged = 0;
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => {
      if (event.buttons) {
        dragged += Math.hypot(event.movementX, event.movementY);
        this.pan(event.movementX, event.movementY);
      } else {
        canvas.title = this.run.labels[this.nodeAt(event.offsetX, event.offsetY)] ?? "";
      }
    };
    canvas.onclick = (event) => dragged < 4 && onSelect(this.nodeAt(event.offsetX, event.offsetY));
    canvas.onwheel = (event) => {
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY / 400), event.offsetX, event.offsetY);
    };
    new ResizeObserver(() => this.move({})).observe(canvas);
  }

  move(change) {
    Object.assign(this.view, change);
    this.points = null;
    this.onMove();
  }

  pan(dx, dy) {
    this.move({ x: this.view.x + dx, y: this.view.y + dy });
  }

  zoom(factor, x = this.canvas.clientWidth / 2, y = this.canvas.clientHeight / 2) {
    const zoom = Math.min(60, Math.max(0.5, this.view.zoom * factor));
    const ratio = zoom / this.view.zoom;
    this.move({ zoom, x: x - (x - this.view.x) * ratio, y: y - (y - this.view.y) * ratio });
  }

  fit() {
    this.move({ zoom: 1, x: 0, y: 0 });
  }

  reveal(node) {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const [x, y] = this.project()[node];
    if (x < 0 || y < 0 || x > width || y > height) this.pan(width / 2 - x, height / 2 - y);
  }

  nodeAt(x, y) {
    const distances = this.project().map(([px, py]) => Math.hypot(px - x, py - y));
    const least = Math.min(...distances);
    return least <= Math.max(10, 2 * this.unit) ? distances.indexOf(least) : null;
  }

  /** Each node's place on the canvas. The edges are redrawn only when that changes. */
  project() {
    if (this.points) return this.points;
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const { layout } = this.run;
    const [positions, edges] = [layout.positionsAt(this.time), layout.edgesAt(this.time)];
    const [wide, tall] = layout.extent.map((side) => 0.01 + side);
    // The picture may be stretched a little to use a wide window, unless its distances are real.
    const up = Math.min((height - 36) / tall, (width - 36) / wide);
    const across = Math.min((width - 36) / wide, (layout.frames ? 1 : 1.6) * up);
    const { zoom, x, y } = this.view;
    this.points = positions.map(([px, py]) => [
      x + zoom * (width / 2 + (px - 0.5) * across),
      y + zoom * (height / 2 + (py - 0.5) * up),
    ]);
    this.unit = Math.min(6, Math.max(1.9, 0.12 * Math.sqrt((width * height * zoom) / positions.length)));
    for (const canvas of [this.canvas, this.backdrop]) {
      Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
      canvas.getContext("2d").scale(devicePixelRatio, devicePixelRatio);
    }
    const pen = this.backdrop.getContext("2d");
    drawMarks(pen, MARKS.infected, this.points.filter((_, node) => this.run.nodes.infected?.[node]), this.unit);
    drawLines(pen, edges.map((ends) => ends.map((node) => this.points[node])), edges.length > FEW_EDGES ? "#8893a338" : "#8893a390", 0.8);
    return this.points;
  }

  draw(time, states, inFlight, selected) {
    if (time !== this.time && !this.run.layout.isStill) this.points = null;
    this.time = time;
    const points = this.project();
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const pen = this.canvas.getContext("2d");
    pen.clearRect(0, 0, width, height);
    pen.drawImage(this.backdrop, 0, 0, width, height);

    const branches = states.flatMap(({ parent }, node) => (parent == null ? [] : [[points[node], points[parent]]]));
    drawLines(pen, branches, `${phaseColour("tree")}80`, 1);
    const groups = Object.fromEntries(Object.keys(MARKS).map((name) => [name, []]));
    this.drawMessages(pen, time, inFlight, groups.dropped);
    const byColour = {};
    states.forEach((state, node) => {
      if (state.output !== undefined && !state.crashed) {
        return (byColour[this.run.outputs.colourOf(state.output)] ??= []).push(points[node]);
      }
      const plain = this.run.nodes.reporting[node] && !this.run.outputs ? "reporter" : "quiet";
      groups[state.crashed ? "crashed" : state.hot ? "hotspot" : plain].push(points[node]);
    });
    if (this.run.sink >= 0) groups.sink.push(points[this.run.sink]);
    for (const { centre, members } of time >= this.run.decided ? this.run.clusters : []) {
      groups.centre.push(points[centre]);
      groups.cluster.push(...members.map((node) => points[node]));
    }
    if (selected !== null) {
      groups.selected.push(points[selected]);
      const mistakes = this.run.mistakesAt(selected, time, states[selected]);
      for (const kind of mistakes ? ["false", "missing"] : []) groups[kind] = mistakes[kind].map((node) => points[node]);
      states[selected].rings.forEach(([, , , members]) => groups.known.push(...members.map((node) => points[node])));
    }
    for (const [fill, group] of Object.entries(byColour)) drawMarks(pen, outputMark(fill), group, this.unit);
    for (const [name, mark] of Object.entries(MARKS)) drawMarks(pen, mark, groups[name], this.unit);
    this.drawLabels(pen, width, height, selected);
  }

  drawLabels(pen, width, height, selected) {
    const isInView = ([x, y]) => x >= 0 && y >= 0 && x <= width && y <= height;
    const inView = [...this.points.keys()].filter((node) => isInView(this.points[node]));
    if (inView.length > MAX_LABELS) return;
    Object.assign(pen, { font: "12px system-ui, sans-serif", fillStyle: COLOURS.ink, strokeStyle: "#fff", lineWidth: 3, lineJoin: "round" });
    for (const node of inView) {
      const [[x, y], text] = [this.points[node], shortened(this.run.labels[node], 20)];
      const gap = (node === selected ? MARKS.selected : node === this.run.sink ? MARKS.sink : MARKS.known).size * this.unit + 3;
      const fitsOnRight = x + gap + pen.measureText(text).width < width;
      pen.textAlign = fitsOnRight ? "left" : "right";
      const place = [text, fitsOnRight ? x + gap : x - gap, y - 5];
      pen.strokeText(...place); // which keeps it legible over the edges
      pen.fillText(...place);
    }
  }

  drawMessages(pen, time, ids, drops) {
    const { sender, receiver, sent, phase } = this.run.messages;
    const stride = Math.ceil(ids.length / MAX_DASHES);
    const dashes = Object.create(null);
    for (const id of ids) {
      const [[x0, y0], [x1, y1]] = [this.points[sender[id]], this.points[receiver[id]]];
      const at = (share) => [x0 + (x1 - x0) * share, y0 + (y1 - y0) * share];
      if (this.run.isDropped(id)) {
        drops.push(at(0.4));
      } else if (id % stride === 0 || phase[id] !== "discovery") {
        const progress = (time - sent[id]) / (this.run.shownUntil[id] - sent[id]);
        const head = 0.4 + 0.55 * progress; // clear of the sender from the start
        const length = Math.min(0.3, (4 * this.unit) / Math.hypot(x1 - x0, y1 - y0));
        (dashes[phase[id]] ??= []).push([at(head - length), at(head)]);
      }
    }
    for (const [name, pairs] of Object.entries(dashes)) drawLines(pen, pairs, phaseColour(name), 2.6);
  }
}

function drawLegend(run) {
  const applies = {
    infected: run.nodes.infected?.includes(1),
    crashed: run.histories.flat().some(([, what]) => what === "crash"),
    dropped: run.result.cost.delivery.dropped > 0,
    sink: run.sink >= 0,
    false: run.mistakes?.some((own) => own?.false.length),
    missing: run.mistakes?.some((own) => own?.missing.length),
    cluster: run.clusters.length > 0,
    centre: run.clusters.length > 0,
    ...(run.outputs && { known: false, quiet: false, reporter: false, hotspot: false }),
  };
  const entry = (label, paint) => {
    const canvas = element("canvas", { width: 40, height: 40 });
    const pen = canvas.getContext("2d");
    pen.scale(2, 2);
    paint(pen);
    return element("li", {}, canvas, label);
  };
  const dash = (phase) => (pen) => drawLines(pen, [[[4, 10], [16, 10]]], phaseColour(phase), 4);
  byId("legend").append(
    ...Object.entries(MARKS)
      .filter(([name, mark]) => mark.label && (name in applies ? applies[name] : true))
      .map(([, mark]) => entry(mark.label, (pen) => drawMarks(pen, mark, [[10, 10]], 2.8))),
    ...(run.outputs
      ? [["no output", COLOURS.quiet], ...run.outputs.entries].map(([label, fill]) =>
          entry(label, (pen) => drawMarks(pen, outputMark(fill), [[10, 10]], 2.8)))
      : [entry("tree link", (pen) => drawLines(pen, [[[2, 14], [18, 6]]], phaseColour("tree"), 1))]),
    element("li", { className: "break" }),
    element("li", {}, "Messages:"),
    ...Object.keys(run.traffic.phases).map((phase) => entry(phase, dash(phase))),
  );
}
