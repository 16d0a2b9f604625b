// Small helpers for building the page. Text always goes in as text, never as markup.

const byId = (id) => document.getElementById(id);
const format = (number) => number.toLocaleString("en", { maximumFractionDigits: 2 });
const brief = (number) => number.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 });
const exactly = (time) => time.toLocaleString("en", { maximumFractionDigits: 4 }); // as finely as times are recorded
const shortened = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);
const plural = (count, noun) => `${format(count)} ${noun}${count === 1 ? "" : "s"}`;

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function table(headings, rows) {
  const line = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  return element("table", {}, line("th", headings), ...rows.map((cells) => line("td", cells)));
}

const namedValues = (heading, pairs) => table([heading, "value"], pairs.map(([name, value]) => [name, String(value)]));

async function loadData() {
  const packed = Uint8Array.from(atob(byId("data").textContent), (char) => char.charCodeAt(0));
  return new Response(new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

// Okabe and Ito's colours. Nodes differ in shape too.
const COLOURS = { quiet: "#aab2bd", reporter: "#0072b2", hotspot: "#d55e00", infected: "#f7e58a", ink: "#1c2430" };
const PHASE_COLOURS = {
  discovery: "#56b4e9", tree: "#009e73", census: "#e69f00", redraw: "#0072b2", convergecast: "#cc79a7",
  announce: "#1c2430", acknowledgement: "#b5b5b5", retransmission: "#d55e00", probe: "#7a6a00",
};
const LINK_PHASES = ["acknowledgement", "probe"]; // whose messages carry none of a machine's
const SPARE_COLOURS = ["#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#0072b2", "#6b4fa0"]; // for a user's phases
const phaseColours = new Map(Object.entries(PHASE_COLOURS));

function phaseColour(phase) {
  const spare = (phaseColours.size - Object.keys(PHASE_COLOURS).length) % SPARE_COLOURS.length;
  if (!phaseColours.has(phase)) phaseColours.set(phase, SPARE_COLOURS[spare]);
  return phaseColours.get(phase);
}
