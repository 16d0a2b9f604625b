// The charts, as SVG.

const BOX = { width: 380, left: 44, right: 12, top: 16, bottom: 32 };

/** An empty chart. `x` and `y` are each [low, high] or [low, high, "log"]. */
function chart(figure, title, { x, y, xLabel, height = 190 }) {
  const scale = ([low, high, log], from, to) => {
    const warp = log ? (value) => Math.log(Math.max(value, low)) : (value) => value;
    return (value) => from + ((warp(value) - warp(low)) / (warp(high) - warp(low) || 1)) * (to - from);
  };
  const floor = height - BOX.bottom;
  const [across, up] = [scale(x, BOX.left, BOX.width - BOX.right), scale(y, floor, BOX.top)];
  const svg = shape("svg", { viewBox: `0 0 ${BOX.width} ${height}`, role: "img", "aria-label": title });
  const text = (words, x, y, anchor = "middle") => svg.append(shape("text", { x, y, "text-anchor": anchor }, words));
  for (const tick of y[1] > y[0] ? ticks(y) : []) {
    svg.append(shape("path", { d: `M${BOX.left} ${up(tick)}H${BOX.width - BOX.right}`, stroke: "#e8ebef" }));
    text(brief(tick), BOX.left - 5, up(tick) + 4, "end");
  }
  for (const tick of ticks(x)) text(brief(tick), across(tick), floor + 14);
  text(xLabel, (BOX.left + BOX.width) / 2, height - 3);
  figure.append(element("figcaption", {}, title), svg);

  const bar = (x0, x1, y0, y1, fill) =>
    svg.append(shape("rect", { x: x0, y: y1, width: Math.max(x1 - x0, 1), height: y0 - y1, fill }));
  const marker = (value, stroke, words = "") => {
    const line = shape("path", { d: `M0 ${BOX.top - 2}V${floor}`, stroke, "stroke-width": 2 });
    const anchor = across(value) > BOX.width * 0.7 ? "end" : across(value) < BOX.width * 0.3 ? "start" : "middle";
    const group = shape("g", {}, line, shape("text", { y: BOX.top - 5, "text-anchor": anchor }, words));
    const moveTo = (to) => group.setAttribute("transform", `translate(${across(to)})`);
    moveTo(value);
    svg.append(group);
    return moveTo;
  };
  return { svg, across, up, floor, bar, marker };
}

function ticks([low, high, log], about = 5) {
  const found = [];
  if (log) {
    for (let tick = 10 ** Math.ceil(Math.log10(low)); tick <= high; tick *= 10) found.push(tick);
    if (found.length > 6) return found.filter((_, place) => place % 2 === 0);
    return found.length > 1 ? found : [...new Set([low, high])];
  }
  const rough = (high - low || 1) / about;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough);
  for (let count = Math.ceil(low / step); count * step <= high; count++) found.push(count * step + 0);
  return found;
}

function drawEvidence({ result, redraws, scoreLabel }) {
  const figure = byId("evidence");
  if (redraws) {
    const [least, most] = [Math.min(...redraws), Math.max(...redraws)];
    const margin = 0.04 * (most - least) || 1;
    const [low, high, bins] = [least - margin, most + margin, 40];
    const counts = Array(bins).fill(0);
    for (const score of redraws.slice(1)) counts[Math.floor(((score - low) / (high - low)) * bins)]++;
    const axes = { x: [low, high], y: [0, Math.max(...counts)], xLabel: scoreLabel, height: 140 };
    const { across, up, bar, marker } = chart(figure, `This snapshot among ${format(redraws.length - 1)} redraws`, axes);
    const edge = (bin) => across(low + (bin * (high - low)) / bins);
    counts.forEach((count, bin) => bar(edge(bin), edge(bin + 1) - 1, up(0), up(count), COLOURS.quiet));
    marker(redraws[0], COLOURS.hotspot, `observed, p = ${Number(result.p_value.toPrecision(3))}`);
  } else if (typeof result.threshold === "number") {
    const axes = { x: [0, 1.15 * Math.max(result.hotspots, result.threshold, 1)], y: [0, 0], xLabel: "hotspots", height: 90 };
    const { across, floor, bar, marker } = chart(figure, `${plural(result.hotspots, "hotspot")} against the threshold`, axes);
    bar(across(0), across(result.hotspots), floor - 6, floor - 32, COLOURS.hotspot);
    marker(result.threshold, COLOURS.ink, `threshold ${format(result.threshold)}`);
  } else {
    figure.hidden = true;
  }
}

/** Messages (`unit` 0) or bytes (1) over time. Returns a function that moves the time marker. */
function drawTraffic(run, unit, figure, title) {
  const { width, phases } = run.traffic;
  const most = Math.max(10, ...Object.values(phases).flatMap((bins) => Object.values(bins).map((totals) => totals[unit])));
  const axes = { x: [0, run.end + width], y: [0.5, most, "log"], xLabel: "round" };
  const { svg, across, up, marker } = chart(figure, `${title} ${width === 1 ? "each round" : `every ${width} rounds`}`, axes);
  for (const [phase, bins] of Object.entries(phases)) {
    const steps = Object.keys(bins).map(Number).map((bin) => {
      const rise = bins[bin - 1] ? "" : `M${across(bin * width)} ${up(0)}`;
      return `${rise}V${up(bins[bin][unit])}H${across((bin + 1) * width)}${bins[bin + 1] ? "" : `V${up(0)}`}`;
    });
    const colour = phaseColour(phase);
    svg.append(shape("path", { d: steps.join(""), stroke: colour, "stroke-width": 1.4, fill: colour, "fill-opacity": 0.15 }));
  }
  const key = (phase) => element("span", {}, element("span", { style: `color: ${phaseColour(phase)}` }, "■\u00a0"), `${phase} `);
  figure.append(element("p", { className: "quiet" }, ...Object.keys(phases).map(key)));
  return marker(0, "#1c243066");
}

function drawLoad({ load, result }) {
  const [most, least] = [load[0][1], load.at(-1)[1]].map((bytes) => Math.max(bytes, 1));
  const axes = { x: [1, result.nodes, "log"], y: [least, most, "log"], xLabel: "nodes, busiest first" };
  const { svg, across, up } = chart(byId("load-chart"), "Bytes sent, by node", axes);
  const points = load.map(([rank, bytes]) => `${across(rank)},${up(bytes)}`).join(" ");
  svg.append(shape("polyline", { points, fill: "none", stroke: COLOURS.reporter, "stroke-width": 2 }));
  const { node, bytes } = result.cost.busiest_node;
  byId("load-chart").append(element("p", { className: "quiet" }, `The busiest is ${node}, with ${plural(bytes, "byte")}.`));
}
