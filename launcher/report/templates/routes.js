"use strict";
// Choosing a demand, to see its paths on the map. Names only ever enter the page as text nodes.
(() => {
  const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333"];
  const MOST_LISTED = 200;
  const { svg: map, nodes, view, byId, bytes } = networkMap;
  const data = JSON.parse(byId("routes-data").textContent);
  const [points, bends, rate] =
    [data.points, data.bends, data.rate].map((text) => new Float32Array(bytes(text).buffer));
  const [tail, head, source, target, turns] =
    [data.tail, data.head, data.source, data.target, data.turns].map(unpack);
  const [firstPath, firstTurn] = [data.paths, data.hops].map(unpack).map(offsets);
  const names = data.names;
  const sources = byId("source"), commodities = byId("commodity");
  const leaving = names.map(() => []);
  tail.forEach((node, arc) => leaving[node].push(arc));

  function unpack({ length, planes }) {
    const values = new Uint32Array(length);
    planes.map(bytes).forEach((plane, bit) => {
      for (let i = 0; i < length; i++) values[i] |= ((plane[i >> 3] >> (7 - (i & 7))) & 1) << bit;
    });
    return values;
  }

  function offsets(sizes) {
    const starts = new Uint32Array(sizes.length + 1);
    sizes.forEach((size, i) => (starts[i + 1] = starts[i] + size));
    return starts;
  }

  function pathsOf(flow) {
    return range(firstPath[flow], firstPath[flow + 1]).map((path) => {
      const arcs = [], stops = [source[flow]];
      for (const turn of turns.subarray(firstTurn[path], firstTurn[path + 1])) {
        arcs.push(leaving[stops.at(-1)][turn]);
        stops.push(head[arcs.at(-1)]);
      }
      return { arcs, stops, rate: rate[path] };
    });
  }

  const byName = new Intl.Collator("en", { numeric: true }).compare;
  const figure = (value) => value.toLocaleString("en", { maximumSignificantDigits: 4 });
  const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);
  const sum = (paths) => paths.reduce((total, path) => total + path.rate, 0);
  const flowsFrom = (node) => range(0, source.length).filter((flow) => source[flow] === node);

  function offerSources() {
    const sorted = [...new Set(source)].sort((a, b) => byName(names[a], names[b]));
    sources.replaceChildren(new Option("choose a router", ""), ...sorted.map((n) => new Option(names[n], n)));
  }

  function offerCommodities() {
    const flows = sources.value === "" ? [] : flowsFrom(+sources.value);
    flows.sort((a, b) => byName(names[target[a]], names[target[b]]));
    commodities.replaceChildren(
      new Option("everywhere", ""), ...flows.map((flow) => new Option(names[target[flow]], flow)));
    commodities.disabled = !flows.length;
    showChoice();
  }

  function showChoice() {
    const chosen = sources.value !== "", single = commodities.value !== "";
    const flows = single ? [+commodities.value] : chosen ? flowsFrom(+sources.value) : [];
    const paths = flows.flatMap(pathsOf).sort((a, b) => b.rate - a.rate);
    const ends = single ? [source[flows[0]], target[flows[0]]] : chosen ? [+sources.value] : [];
    const total = sum(paths), colour = (rank) => COLOURS[single ? rank % COLOURS.length : 0];
    const share = (path) => (total ? path.rate / total : 0);
    map.classList.toggle("chosen", chosen);
    nodes.forEach((node, index) => node.classList.toggle("end", ends.includes(index)));
    const widthOf = (path) => (single ? 2 + 5 * share(path) : 3);
    drawRoutes(paths, colour, widthOf, single);
    byId("paths").replaceChildren(...paths.slice(0, MOST_LISTED).map((path, rank) =>
      entry(path, colour(rank), share(path))));
    byId("chosen").hidden = !chosen;
    byId("chosen").firstChild.textContent = `${ends.map((node) => names[node]).join(" → ")}: ` +
      `${figure(total)} in all, on ${figure(paths.length)} path${paths.length === 1 ? "" : "s"}` +
      (paths.length > MOST_LISTED ? `, of which the ${MOST_LISTED} largest are listed.` : ".") +
      ` ${(single && data.notes[flows[0]]) || ""}`;
  }

  // The paths of one commodity run side by side where they share an arc.
  function drawRoutes(paths, colour, widthOf, sideBySide) {
    const edge = new Float32Array(tail.length);
    for (const path of paths) for (const arc of path.arcs) edge[arc] -= widthOf(path) / 2;
    byId("routes").replaceChildren(...paths.map((path, rank) => {
      const line = document.createElementNS(map.namespaceURI, "path"), width = widthOf(path);
      const aside = (arc) => (sideBySide ? (edge[arc] += width) - width / 2 : 0);
      line.setAttribute("d", path.arcs.map((arc) => curve(arc, aside(arc) / view.zoom)).join(""));
      line.setAttribute("stroke", colour(rank));
      line.setAttribute("stroke-width", width);
      return line;
    }));
  }

  function curve(arc, aside) {
    const at = (list, index) => list.subarray(2 * index, 2 * index + 2);
    const from = at(points, tail[arc]), to = at(points, head[arc]);
    const angle = Math.atan2(to[1] - from[1], to[0] - from[0]);
    const moved = ([x, y]) => `${x - aside * Math.sin(angle)} ${y + aside * Math.cos(angle)}`;
    return `M${moved(from)}Q${moved(at(bends, arc))} ${moved(to)}`;
  }

  function entry(path, colour, share) {
    const item = document.createElement("li"), part = document.createElement("b");
    part.textContent = share < 0.0005 ? "<0.1%" : `${(100 * share).toFixed(1)}%`;
    item.style.borderColor = colour;
    item.append(part, `${path.stops.map((node) => names[node]).join(" → ")} (${figure(path.rate)})`);
    return item;
  }

  function clickNode(node) {
    const wantsTarget = sources.value !== "" && commodities.value === "";
    const flow = wantsTarget ? flowsFrom(+sources.value).find((f) => target[f] === node) : undefined;
    if (flow === undefined) {
      sources.value = source.includes(node) ? node : "";
      offerCommodities();
    } else {
      commodities.value = flow;
      showChoice();
    }
  }

  nodes.forEach((node, index) => (node.onclick = () => clickNode(index)));
  map.addEventListener("zoomed", showChoice);
  byId("reset").addEventListener("click", () => {
    sources.value = "";
    offerCommodities();
  });
  sources.onchange = offerCommodities;
  commodities.onchange = showChoice;
  offerSources();
  offerCommodities();
})();
