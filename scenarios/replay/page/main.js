// Puts the page together.

const HEADLINES = {
  epidemic: "Epidemic: something is spreading",
  uniform: "Uniform: no sign of spread",
  inconclusive: "Inconclusive",
};

function writeSummary(run) {
  const { result } = run;
  byId("verdict").textContent = document.title = result.machine ?? HEADLINES[result.verdict];
  const isInAlert = (line) => line.startsWith("Violation");
  byId("findings").append(...run.findings.filter((line) => !isInAlert(line)).map((line) => element("p", {}, line)));
  const alarming = (line) => /^(Incomplete|Why):/.test(line);
  byId("circumstances").textContent = run.circumstances.filter((line) => !alarming(line)).join(" ");
  byId("incomplete").hidden = result.complete !== false && !run.failure;
  byId("incomplete").textContent = run.failure ? `${run.failure.heading}: ${run.failure.text}` : run.circumstances.filter(alarming).join(" ");
  if (run.settings.params) byId("findings").append(element("p", {}, `Parameters: ${run.settings.params}.`));
  byId("command").textContent = run.command;
  byId("settings").append(table(["setting", "value"], Object.entries(run.settings)));
  const costs = Object.entries({ ...result.cost.phases, total: result.cost });
  const rows = costs.map(([name, cost]) => [name, ...[cost.messages, cost.bytes, cost.rounds].map(format)]);
  byId("costs").append(table(["phase", "messages", "bytes", "rounds"], rows));
  byId("labels").append(...run.labels.map((value) => element("option", { value })));

  const limits = [];
  if (run.labels.length < result.nodes) {
    const centre = run.aroundHotspots ? "the strongest hotspots" : result.sink === null ? "the node of highest degree" : "the sink";
    limits.push(`Showing ${format(run.labels.length)} of ${format(result.nodes)} nodes, around ${centre}.`);
  }
  if (run.overflowed) limits.push(`Only the first ${format(run.messages.sent.length)} messages are drawn.`);
  if (run.marksUntil !== null) limits.push(`Timers are marked only until round ${format(run.marksUntil)}.`);
  if (run.changesUntil !== null) limits.push(`Links come and go only until round ${format(run.changesUntil)}.`);
  byId("part").hidden = !limits.length;
  byId("part").textContent = `${limits.join(" ")} The summary and the charts cover the whole run.`;
}

function describeMoment(run, time, states, inFlight) {
  const count = (test) => states.filter(test).length;
  const parts = [
    `${plural(inFlight.filter((id) => !run.isDropped(id)).length, "message")} on the way`,
    ...(run.outputs
      ? [`${plural(count((state) => state.output !== undefined), "node")} with an output`]
      : [
          `${plural(count((state) => state.parent !== undefined), "node")} in the tree`,
          `${plural(count((state) => state.hot), "hotspot")} found`,
        ]),
  ];
  if (count((state) => state.crashed)) parts.push(`${plural(count((state) => state.crashed), "node")} down`);
  if (time >= run.decided && !run.outputs) parts.push(`verdict: ${run.result.verdict}`);
  return parts.join(" · ");
}

class Page {
  constructor(run) {
    const [select, refresh] = [(node) => this.select(node), () => this.refresh()];
    const pick = (picked) => this.pick(picked);
    Object.assign(this, { run, selected: run.failure?.node ?? null, frame: null });
    this.player = new Player(run, refresh);
    this.network = new NetworkView(byId("network"), run, select, refresh);
    this.inspector = new Inspector(byId("inspector"), run, select, pick);
    this.diagram = new Diagram(run, select, pick);
    byId("picked").append(...describePicked(run, null));
    this.timeMarkers = [
      drawTraffic(run, 0, byId("messages-chart"), "Messages"),
      drawTraffic(run, 1, byId("bytes-chart"), "Bytes"),
    ];
    byId("fit").onclick = () => this.network.fit();
    byId("find").onsubmit = (event) => (event.preventDefault(), this.search());
    byId("search").oninput = (event) => this.typed(event);
    document.onkeydown = (event) => this.press(event);
    this.draw(0);
  }

  select(node) {
    this.selected = node;
    if (node !== null) this.network.reveal(node);
    this.refresh();
  }

  /** Shows a message or a mark beside the diagram. */
  pick(picked) {
    this.diagram.pick(picked);
    byId("picked").replaceChildren(...describePicked(this.run, picked));
    if (picked) byId("picked").scrollIntoView({ block: "nearest" });
  }

  typed({ target, inputType }) {
    target.setCustomValidity("");
    const picked = !inputType || inputType === "insertReplacementText"; // from the list of suggestions
    if (picked && this.run.labels.includes(target.value)) this.search();
  }

  search() {
    const [box, labels] = [byId("search"), this.run.labels];
    const loosely = labels.findIndex((label) => label.toLowerCase().includes(box.value.trim().toLowerCase()));
    const node = labels.includes(box.value) ? labels.indexOf(box.value) : loosely;
    if (node >= 0) return this.select(node);
    box.setCustomValidity("No node that is drawn has this label.");
    box.reportValidity();
  }

  nextHotspot() {
    const { hotspot = [] } = this.run.nodes;
    const node = [hotspot.indexOf(1, (this.selected ?? -1) + 1), hotspot.indexOf(1)].find((found) => found >= 0);
    this.select(node ?? null);
  }

  press(event) {
    const { player, network } = this;
    const { key, target } = event;
    const usesKey = target.matches("#search, select") || (key === " " && target.matches("button, summary"));
    if (key === "Escape") target.blur();
    else if (usesKey || event.ctrlKey || event.metaKey || event.altKey) return;
    const pan = event.shiftKey && { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] }[key];
    const action = pan ? () => network.pan(...pan) : {
      " ": () => player.toggle(),
      arrowright: () => player.step(),
      arrowleft: () => player.back(),
      home: () => player.jump(0),
      end: () => player.jump(this.run.end),
      "+": () => network.zoom(1.4),
      "=": () => network.zoom(1.4),
      "-": () => network.zoom(1 / 1.4),
      0: () => network.fit(),
      "/": () => byId("search").focus(),
      n: () => this.nextHotspot(),
      escape: () => this.select(null),
    }[key.toLowerCase()];
    if (action) {
      event.preventDefault();
      action();
    }
  }

  refresh() {
    this.frame ??= requestAnimationFrame((now) => this.draw(now));
  }

  draw(now) {
    this.frame = null;
    this.player.advance(now);
    const { run, selected, player: { time, playing } } = this;
    const states = run.labels.map((_, node) => run.stateAt(node, time));
    const inFlight = run.inFlight(time);
    this.network.draw(time, states, inFlight, selected);
    this.inspector.show(selected, time, states[selected]);
    this.diagram.show(time, selected);
    for (const moveTo of this.timeMarkers) moveTo(time);
    byId("now").textContent = describeMoment(run, time, states, inFlight);
    if (playing) this.refresh();
  }
}

loadData().then((data) => {
  const run = new Run(data);
  writeSummary(run);
  drawLegend(run);
  drawEvidence(run);
  drawLoad(run);
  window.replay = new Page(run); // within reach of the console
});
