// What one node knows at one moment, and why its bit is what it is.

const MAX_NAMES = 12;
const MAX_LISTED_MESSAGES = 40;

class Inspector {
  constructor(box, run, onSelect, onPick) {
    Object.assign(this, { box, run, onSelect, onPick });
  }

  show(node, time, state) {
    // Rebuilding takes the focus from its links, so it is done only when there is something new.
    const key = node === null ? "none" : `${node} ${this.run.previousMoment(time + 1e-6)} ${JSON.stringify(state)}`;
    if (key === this.key) return;
    this.key = key;
    this.box.replaceChildren(...(node === null ? this.invitation() : this.sections(node, time, state)));
  }

  link(label) {
    const node = this.run.labels.indexOf(label);
    return node < 0 ? `${label} ` : element("button", { className: "link", onclick: () => this.onSelect(node) }, label);
  }

  invitation() {
    const rows = (this.run.result.strongest ?? []).map((spot) => [this.link(spot.node), format(spot.reporters_near)]);
    const hint = element("p", { className: "quiet" }, "Click or search for a node to see what it knows.");
    if (this.run.result.where?.length) {
      const places = this.run.result.where.map((place) => [
        this.link(place.node), place.radius, format(place.reporters), format(place.expected), outputText(place.p_value),
      ]);
      return [hint, element("h2", {}, "Strongest clusters"), table(["around", "hops", "reporters", "expected", "p"], places)];
    }
    return rows.length ? [hint, element("h2", {}, "Strongest hotspots"), table(["node", "reporters near"], rows)] : [hint];
  }

  sections(node, time, state) {
    const section = (title, id, ...content) => [element("h2", {}, title), element("div", { id }, ...content)];
    return [
      ...section(this.run.labels[node], "role", ...this.role(node, state)),
      ...(this.run.outputs
        ? section("Its output", "output", state.output === undefined ? "None yet." : outputText(state.output))
        : [...section("Its bit", "why", this.why(node, state)), ...section("What it knows", "knows", ...this.knowledge(state))]),
      ...(this.run.mistakesAt(node, time, state) ? section("Where it is wrong", "wrong", ...this.mistakes(node)) : []),
      ...(state.store?.length ? section("Its store", "store", namedValues("key", state.store)) : []),
      ...(this.run.attributes?.[node].length ? section("Its attributes", "attributes", namedValues("name", this.run.attributes[node])) : []),
      ...(this.run.links?.[node].length ? section("Its links", "links", this.links(node)) : []),
      ...section("Its messages", "mail", ...this.mail(node, time)),
    ];
  }

  links(node) {
    const words = (attributes) => attributes.map(([name, value]) => `${name} = ${value}`).join(", ");
    return table(["to", "attributes"], this.run.links[node].map(([label, own]) => [this.link(label), words(own)]));
  }

  role(node, state) {
    const { reporting, infected } = this.run.nodes;
    const facts = [reporting[node] ? "Reports." : "Does not report."];
    if (infected) facts.push(infected[node] ? "Really infected." : "Not infected.");
    if (this.run.outputs) facts.push(`Its address is ${this.run.nodes.address[node]}.`);
    if (node === this.run.sink) facts.push("It is the sink.");
    if (!state.up) facts.push(state.crashed ? "It has crashed." : "It has not started.");
    return [facts.join(" "), ...(state.parentLabel == null ? [] : [" Parent: ", this.link(state.parentLabel)])];
  }

  why(node, state) {
    const { reporting, reporters_near: near, counted, score } = this.run.nodes;
    const { radius, nearest, min_reporters: minimum } = this.run.result.rule;
    if (!reporting[node]) return "0: only a reporter can be a hotspot.";
    if (!state.scored) return state.crashed ? "Lost in the crash." : "Not computed yet: it needs its gossip and its subtree.";
    if (!counted[node]) return "It computed a bit, which never reached the sink.";
    const where = this.run.result.where ? "in its neighbourhood" : radius ? `within ${plural(radius, "hop")}` : `among its ${nearest} nearest nodes`;
    const sight = `it sees ${plural(near[node], "other reporter")} ${where}`;
    if (score) return `${Number(state.hot)}: ${sight}, and scores ${outputText(score[node])}.`;
    return state.hot ? `1: ${sight}, and ${minimum} would do.` : `0: ${sight}, but needs ${minimum}.`;
  }

  knowledge(state) {
    const rings = state.rings.filter(Boolean);
    const known = rings.reduce((sum, [, size]) => sum + size, 0);
    const summary = element("p", {}, `It has heard of ${plural(known, "other node")}.`);
    const rows = rings.map(([hops, size, reporters, members]) => {
      const named = members.filter((node) => this.run.nodes.reporting[node]).slice(0, MAX_NAMES);
      const more = named.length && named.length < reporters ? ["…"] : [];
      const names = element("span", {}, ...named.map((node) => this.link(this.run.labels[node])), ...more);
      return [hops, format(size), format(reporters), names];
    });
    return rings.length ? [summary, table(["hops", "nodes", "reporters", "such as"], rows)] : [summary];
  }

  mistakes(node) {
    const { sizes, count, listed } = this.run.mistakes[node];
    const members = element("p", {}, `Its neighbourhood has ${plural(sizes[0], "false member")}, and lacks ${plural(sizes[1], "true one")}.`);
    if (!count) return [members];
    const rows = listed.map(([label, truth, seen, inside]) => [
      this.link(label), truth ?? "far", seen ?? "unheard of", inside ? "counted" : "missed",
    ]);
    const summary = element("p", {}, `It has ${plural(count, "reporter")} on the wrong side of its neighbourhood.`);
    return [members, summary, table(["reporter", "true hops", "seen at", "wrongly"], rows)];
  }

  mail(node, time) {
    const { sender, receiver, sent, ended, fate, kind, bytes } = this.run.messages;
    const ids = this.run.messagesOf[node].filter((id) => sent[id] <= time);
    const rows = ids.slice(-MAX_LISTED_MESSAGES).reverse().map((id) => {
      const [direction, peer] = sender[id] === node ? ["to ", receiver[id]] : ["from ", sender[id]];
      const state = ended[id] === null || ended[id] > time ? "in flight" : fate[id];
      const opener = element("button", { className: "link", onclick: () => this.onPick({ message: id }) }, kind[id]);
      return [format(sent[id]), element("span", {}, direction, this.link(this.run.labels[peer])), opener, format(bytes[id]), state];
    });
    const own = ids.filter((id) => sender[id] === node).length;
    const summary = `${format(own)} sent so far on the links drawn, of ${format(this.run.nodes.messages_sent[node])} in the whole run.`;
    return [element("p", {}, summary), table(["round", "peer", "kind", "bytes", "fate"], rows)];
  }
}
