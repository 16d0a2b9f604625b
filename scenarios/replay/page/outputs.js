// Colouring nodes by what a user's machine has output: numbers along a ramp, anything else by kind.

const RAMP = ["#440154", "#46327e", "#365c8d", "#277f8e", "#1fa187", "#4ac16d", "#a0da39", "#e4d52a"]; // viridis
const KINDS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4fa0"];

const outputText = (value) => (typeof value === "number" ? String(Number(value.toPrecision(6))) : String(value));

/** Returns `colourOf(value)`, and the legend's entries as [label, colour]. */
function outputColours(run) {
  const values = run.histories.flat().flatMap(([, what, value]) => (what === "output" ? [value] : []));
  const counts = new Map();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  if (counts.size > KINDS.length && values.every((value) => typeof value === "number")) {
    const sorted = Float64Array.from(values).sort();
    const [low, high] = [sorted[0], sorted.at(-1)];
    const step = (value) => Math.min(RAMP.length - 1, Math.floor(((value - low) / (high - low)) * RAMP.length));
    const from = (place) => Number((low + ((high - low) * place) / RAMP.length).toPrecision(3));
    return { colourOf: (value) => RAMP[step(value)], entries: RAMP.map((colour, place) => [`≥ ${from(place)}`, colour]) };
  }
  const common = [...counts.keys()].sort((a, b) => counts.get(b) - counts.get(a)).slice(0, KINDS.length);
  const entries = common.map((value, place) => [shortened(outputText(value), 44), KINDS[place]]);
  if (counts.size > common.length) entries.push(["other", COLOURS.ink]);
  return { colourOf: (value) => KINDS[common.indexOf(value)] ?? COLOURS.ink, entries };
}
