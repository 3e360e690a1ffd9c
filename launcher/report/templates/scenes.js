"use strict";
// Choosing a scene and a routing on the map. Names only ever enter the page as text nodes.
(() => {
  const MOST_LISTED = 6, LEAST_GAIN = 0.05, GAIN = "#8e44ad";
  const { svg, arcs, marks, mark, cross, paintArcs, byId, bytes } = networkMap;
  const data = JSON.parse(byId("scenes-data").textContent);
  const floats = (text) => new Float32Array(bytes(text).buffer);
  const capacity = floats(data.capacity);
  const scenes = byId("scene"), routings = byId("routing");
  const rows = [...document.querySelectorAll("#ranked tbody tr")];
  const percent = (value) => `${(100 * value).toFixed(1)}%`;
  const figure = (value) => value.toLocaleString("en", { maximumSignificantDigits: 4 });
  const amount = (value) => `${figure(value)} ${data.unit}`.trim();

  // The arcs that carry notably more than usual, each with its gain and its part of the largest.
  function gainsOf(scene, load, usual) {
    const gains = [...load.keys()].map((arc) => ({ arc, gain: load[arc] - usual[arc] }));
    gains.sort((a, b) => b.gain - a.gain);
    const most = Math.max(gains[0].gain, ...scene.down.map((arc) => usual[arc]));
    const notable = gains.filter(({ gain }) => most > 0 && gain > LEAST_GAIN * most);
    return notable.map((entry) => ({ ...entry, part: entry.gain / most }));
  }

  function show() {
    const scene = data.scenes[scenes.value], routing = routings.value;
    const load = floats(scene.loads[routing]), use = (arc) => load[arc] / capacity[arc] || 0;
    paintArcs([...load.keys()].map((arc) => {
      const down = scene.down.includes(arc) || capacity[arc] === 0;
      const state = down ? "failed" : `${percent(use(arc))}, with ${amount(load[arc])}`;
      return { level: use(arc), down, tip: `${data.arcs[arc]}: ${state}` };
    }));
    const usual = scene.down.length && data.usual[routing];
    const gains = usual ? gainsOf(scene, load, floats(usual)) : [];
    const halo = ({ arc, part }) =>
      mark(arcs[arc].getAttribute("d"), GAIN, 1.6 * svg.dataset.bold + 3 + 10 * part, 0.3);
    marks.replaceChildren(...gains.map(halo), ...scene.down.map(cross));
    byId("effect").firstChild.textContent = scene.captions[routing] +
      (gains.length ? " Violet marks the links that take on traffic, and these take the most:" : "");
    byId("gains").replaceChildren(...gains.slice(0, MOST_LISTED).map(({ arc, gain }) => {
      const textContent = `${data.arcs[arc]}: ${amount(gain)} more, to ${percent(use(arc))}`;
      return Object.assign(document.createElement("li"), { textContent });
    }));
    rows.forEach((row, at) => row.classList.toggle("picked", at === scene.row));
  }

  // Another routing has another worst case, so the table and the list of scenes follow it.
  function rank() {
    const order = data.orders[routings.value] ?? [];
    for (const row of order) rows[row].parentNode.append(rows[row]);
    const place = (at) => (data.scenes[at].row === null ? order.length : order.indexOf(data.scenes[at].row));
    const ranked = [...data.scenes.keys()].sort((a, b) => place(a) - place(b));
    scenes.replaceChildren(...ranked.map((at) => new Option(data.scenes[at].name, at)));
    show();
  }

  routings.replaceChildren(...data.routings.map((name) => new Option(name, name)));
  data.scenes.forEach((scene, at) => {
    if (scene.row === null) return;
    rows[scene.row].classList.add("mapped");
    rows[scene.row].onclick = () => {
      scenes.value = at;
      show();
      svg.scrollIntoView({ block: "nearest", behavior: "smooth" });
    };
  });
  scenes.onchange = show;
  routings.onchange = rank;
  rank();
})();
