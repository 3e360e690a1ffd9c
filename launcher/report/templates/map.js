"use strict";
(() => {
  const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333"];
  const MOST_LISTED = 200, MOST_ZOOM = 32;
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("data").textContent);
  const unpack = (name, Kind) =>
    new Kind(Uint8Array.from(atob(data[name]), (byte) => byte.charCodeAt(0)).buffer);
  const [points, bends, rate] = ["points", "bends", "rate"].map((n) => unpack(n, Float32Array));
  const [firstPath, firstLink] = ["firstPath", "firstLink"].map((n) => unpack(n, Uint32Array));
  const [tail, head, source, target, links] =
    ["tail", "head", "source", "target", "links"].map((n) => unpack(n, Uint16Array));
  const names = data.names, map = byId("map"), nodes = [...byId("nodes").children];
  const sources = byId("source"), commodities = byId("commodity");

  // Choosing a commodity. Names only ever enter the page as text nodes.

  const byName = new Intl.Collator("en", { numeric: true }).compare;
  const figure = (value) => value.toLocaleString("en", { maximumSignificantDigits: 5 });
  const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);
  const pathsOf = (flow) => range(firstPath[flow], firstPath[flow + 1]);
  const arcsOf = (path) => [...links.subarray(firstLink[path], firstLink[path + 1])];
  const sum = (paths) => paths.reduce((total, path) => total + rate[path], 0);
  const at = (list, index) => `${list[2 * index]} ${list[2 * index + 1]}`;
  const curve = (arc) => `M${at(points, tail[arc])}Q${at(bends, arc)} ${at(points, head[arc])}`;
  const flowsFrom = (node) => range(0, source.length).filter((flow) => source[flow] === node);

  function offerSources() {
    const sorted = [...new Set(source)].sort((a, b) => byName(names[a], names[b]));
    sources.replaceChildren(new Option("choose a node", ""), ...sorted.map((n) => new Option(names[n], n)));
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
    const paths = flows.flatMap(pathsOf).sort((a, b) => rate[b] - rate[a]);
    const ends = single ? [source[flows[0]], target[flows[0]]] : chosen ? [+sources.value] : [];
    const total = sum(paths), colour = (rank) => COLOURS[single ? rank % COLOURS.length : 0];
    const share = (path) => (total ? rate[path] / total : 0);
    map.classList.toggle("chosen", chosen);
    nodes.forEach((node, index) => node.classList.toggle("end", ends.includes(index)));
    byId("routes").replaceChildren(...paths.map((path, rank) =>
      stroke(path, colour(rank), single ? 1.5 + 6 * share(path) : 2.5)));
    byId("paths").replaceChildren(...paths.slice(0, MOST_LISTED).map((path, rank) =>
      entry(path, colour(rank), share(path))));
    byId("chosen").hidden = !chosen;
    byId("chosen").firstChild.textContent = `${ends.map((node) => names[node]).join(" → ")}: ` +
      `${figure(total)} in all, on ${figure(paths.length)} path${paths.length === 1 ? "" : "s"}` +
      (paths.length > MOST_LISTED ? `, of which the ${MOST_LISTED} largest are listed.` : ".");
  }

  function stroke(path, colour, width) {
    const line = document.createElementNS(map.namespaceURI, "path");
    line.setAttribute("d", arcsOf(path).map(curve).join(""));
    line.setAttribute("stroke", colour);
    line.setAttribute("stroke-width", width);
    return line;
  }

  function entry(path, colour, share) {
    const item = document.createElement("li"), part = document.createElement("b");
    const stops = arcsOf(path).flatMap((arc, hop) => (hop ? [head[arc]] : [tail[arc], head[arc]]));
    part.textContent = share < 0.0005 ? "<0.1%" : `${(100 * share).toFixed(1)}%`;
    item.style.borderColor = colour;
    item.append(part, `${stops.map((node) => names[node]).join(" → ")} (${figure(rate[path])})`);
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

  // Zooming. Nodes and names keep their size, and more names appear as there is room.

  const view = { x: 0, y: 0, zoom: 1 };
  const { width, height } = map.querySelector("rect").getBBox();
  const fixedSize = [...nodes, ...byId("labels").children].map((e) => [e, e.getAttribute("transform")]);

  function moveTo(x, y) {
    view.x = Math.min(0, Math.max(x, width * (1 - view.zoom)));
    view.y = Math.min(0, Math.max(y, height * (1 - view.zoom)));
    byId("world").setAttribute("transform", `translate(${view.x} ${view.y}) scale(${view.zoom})`);
  }

  function zoomBy(factor, { x, y } = { x: width / 2, y: height / 2 }) {
    const before = view.zoom;
    view.zoom = Math.min(MOST_ZOOM, Math.max(1, before * factor));
    moveTo(x - ((x - view.x) * view.zoom) / before, y - ((y - view.y) * view.zoom) / before);
    map.classList.toggle("zoomed", view.zoom > 1);
    for (const [element, place] of fixedSize) {
      element.setAttribute("transform", `${place} scale(${1 / view.zoom})`);
      element.setAttribute("display", element.dataset.zoom > view.zoom ? "none" : "inline");
    }
  }

  const pointer = (event) =>
    new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());
  let grip = null;

  map.onpointerdown = (event) => (grip = { x: pointer(event).x - view.x, y: pointer(event).y - view.y });
  map.onpointermove = (event) =>
    void (grip && event.buttons && moveTo(pointer(event).x - grip.x, pointer(event).y - grip.y));
  window.onpointerup = () => (grip = null);
  map.ondblclick = (event) => zoomBy(2, pointer(event));
  byId("zoom-in").onclick = () => zoomBy(2);
  byId("zoom-out").onclick = () => zoomBy(0.5);
  byId("reset").onclick = () => {
    zoomBy(0);
    sources.value = "";
    offerCommodities();
  };
  nodes.forEach((node, index) => (node.onclick = () => clickNode(index)));
  sources.onchange = offerCommodities;
  commodities.onchange = showChoice;
  offerSources();
  offerCommodities();
})();
