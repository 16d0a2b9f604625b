// The panel beside the space-time diagram, which describes the message or the mark that was clicked.

function describePicked(run, picked) {
  if (!picked) {
    const hint = "Click an arrow to see the message's fields, or a mark to see what happened. Drag to move in time.";
    return [element("p", { className: "quiet" }, hint)];
  }
  if (!picked.mark) return describeMessage(run, picked.message);
  const { node, time } = picked.mark;
  return [element("h2", {}, `${run.labels[node]}, at ${exactly(time)}`), element("p", {}, markWords(picked.mark))];
}

function describeMessage(run, id) {
  const { sender, receiver, sent, kind, phase, bytes, content } = run.messages;
  const [fields, linkFields] = JSON.parse(run.contents[content[id]]).map(Object.entries);
  const outcome = ([time, what]) =>
    time === null ? "Still in flight at the end." : `${what === "delivered" ? "Delivered" : `Dropped (${what})`} at ${exactly(time)}.`;
  const section = (heading, rows) => (rows.length ? [namedValues(heading, rows)] : []);
  return [
    element("h2", {}, `${kind[id]}, from ${run.labels[sender[id]]} to ${run.labels[receiver[id]]}`),
    element("p", {}, `Sent at ${exactly(sent[id])}. ${run.endsOf(id).map(outcome).join(" ")}`),
    element("p", { className: "quiet" }, `${plural(bytes[id], "byte")}, in the phase ${phase[id]}.`),
    ...section("field", fields),
    ...section("link layer", linkFields),
  ];
}
