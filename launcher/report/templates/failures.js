"use strict";
// Choosing a failure on the map. Names only ever enter the page as text nodes.
(() => {
  const MOST_LISTED = 6, LEAST_GAIN = 0.05, GAIN = "#8e44ad", DOWN = "#1b2330";
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("choices").textContent);
  const floats = (text) =>
    new Float32Array(Uint8Array.from(atob(text), (byte) => byte.charCodeAt(0)).buffer);
  const capacity = floats(data.capacity), intact = floats(data.intact);
  const arcs = [...byId("arcs").children], drawn = arcs.map((arc) => arc.cloneNode(true));
  const chooser = byId("failure"), moment = byId("moment");
  const rows = [...document.querySelectorAll("#ranked tbody tr")].slice(0, data.failures.length);
  const marks = document.createElementNS(byId("map").namespaceURI, "g");
  const thinnest = Math.min(...arcs.map((arc) => +arc.getAttribute("stroke-width")));
  const percent = (value) => `${(100 * value).toFixed(1)}%`;
  const amount = (value) =>
    `${value.toLocaleString("en", { maximumSignificantDigits: 4 })} ${data.unit}`.trim();

  function colour(use) {
    const at = Math.min(use, 1) * (data.ramp.length - 1), low = Math.floor(at);
    const [from, to] = [data.ramp[low], data.ramp[Math.ceil(at)]];
    return use > 0 ? `color-mix(in srgb, ${to} ${100 * (at - low)}%, ${from})` : data.idle;
  }

  function paint(arc, stroke, width, tip) {
    arcs[arc].style.stroke = stroke;
    arcs[arc].setAttribute("stroke-width", width);
    arcs[arc].firstChild.textContent = tip;
  }

  function mark(arc, stroke, width, opacity) {
    const path = document.createElementNS(marks.namespaceURI, "path");
    const style = { d: arcs[arc].getAttribute("d"), stroke, "stroke-width": width, opacity };
    for (const [name, value] of Object.entries(style)) path.setAttribute(name, value);
    return path;
  }

  // A cross on each failed arc, at the end of its half of the link.
  function cross(arc) {
    const { x, y } = arcs[arc].getPointAtLength(arcs[arc].getTotalLength());
    const path = mark(arc, DOWN, 3, 1);
    path.setAttribute("d", `M${x - 6} ${y - 6}l12 12m0 -12l-12 12`);
    path.classList.add("down");
    return path;
  }

  function showPeaks() {
    drawn.forEach((arc, at) => paint(at, "", arc.getAttribute("stroke-width"), arc.textContent));
    marks.replaceChildren();
    explain(["Each link has the colour of its highest utilisation under any failure."], []);
  }

  function showFailure(failure) {
    const when = failure[moment.value] ? moment.value : "after", load = floats(failure[when]);
    load.forEach((carried, arc) => {
      const use = carried / capacity[arc] || 0, isDown = failure.down.includes(arc);
      const tip = isDown ? "failed" : `${percent(use)}, from ${percent(intact[arc] / capacity[arc] || 0)}`;
      paint(arc, isDown ? DOWN : colour(use), thinnest * (1 + Math.min(use, 1)), `${data.arcs[arc]}: ${tip}`);
    });
    const gain = (arc) => load[arc] - intact[arc];
    const ranked = [...load.keys()].sort((a, b) => gain(b) - gain(a));
    const most = Math.max(gain(ranked[0]), ...failure.down.map((arc) => intact[arc]));
    const gaining = ranked.filter((arc) => gain(arc) > LEAST_GAIN * most && most > 0);
    marks.replaceChildren(
      ...gaining.map((arc) => mark(arc, GAIN, 2 * thinnest + 3 + (12 * gain(arc)) / most, 0.3)),
      ...failure.down.map(cross));
    explain([
      failure.lost && `${failure.lost} of demand is cut off.`,
      when === "before" && failure.interrupted && `${failure.interrupted} has no path for now.`,
      `The busiest link is at ${failure.busiest[when]}. A cross marks what has failed.`,
      gaining.length && "Violet marks the links that take on traffic, and these take the most:",
    ], gaining.slice(0, MOST_LISTED).map((arc) =>
      `${data.arcs[arc]}: ${amount(gain(arc))} more, to ${percent(load[arc] / capacity[arc])}`));
  }

  function explain(sentences, items) {
    byId("effect").firstChild.textContent = sentences.filter(Boolean).join(" ");
    byId("gains").replaceChildren(
      ...items.map((text) => Object.assign(document.createElement("li"), { textContent: text })));
  }

  function show() {
    const failure = data.failures[chooser.value];
    arcs.forEach((arc, at) => (arc.style.strokeDasharray = failure?.down.includes(at) ? "3 3" : ""));
    rows.forEach((row, at) => row.classList.toggle("picked", String(at) === chooser.value));
    moment.disabled = !failure;
    failure ? showFailure(failure) : showPeaks();
  }

  marks.id = "marks";
  marks.setAttribute("fill", "none");
  byId("arcs").before(marks);
  chooser.replaceChildren(
    new Option("each link at its worst", ""),
    ...data.failures.map((failure, at) => new Option(`${at + 1}. ${failure.name}`, at)));
  rows.forEach((row, at) => {
    row.classList.add("mapped");
    row.onclick = () => {
      chooser.value = at;
      show();
      byId("map").scrollIntoView({ block: "nearest", behavior: "smooth" });
    };
  });
  chooser.value = data.failures.length ? 0 : "";
  chooser.onchange = moment.onchange = show;
  show();
})();
