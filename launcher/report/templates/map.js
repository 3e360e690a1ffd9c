"use strict";
// The map's zoom, and the means for other scripts to paint it. `arcs` and `nodes` are its
// elements in the network's own order, so data need not know how it was drawn.
const networkMap = (() => {
  const MOST_ZOOM = 32, SHRUNK = 0.7;
  const byId = (id) => document.getElementById(id);
  const bytes = (text) => Uint8Array.from(atob(text), (byte) => byte.charCodeAt(0));
  const svg = byId("map"), nodes = [...byId("nodes").children], arcs = [];
  for (const arc of byId("arcs").children) arcs[arc.dataset.arc] = arc;
  const { idle, bold } = svg.dataset, ramp = svg.dataset.ramp.split(" ");

  function colour(level) {
    const at = level * (ramp.length - 1), low = Math.floor(at);
    const [from, to] = [ramp[low], ramp[Math.ceil(at)]];
    return level > 0 ? `color-mix(in srgb, ${to} ${100 * (at - low)}%, ${from})` : idle;
  }

  // Each arc gets { level, tip, down }, where a level of 1 is the end of the colour scale.
  function paintArcs(states) {
    const calmFirst = [...states.keys()].sort((a, b) => states[a].level - states[b].level);
    for (const arc of calmFirst) {
      const { tip, down } = states[arc], level = Math.min(states[arc].level, 1), path = arcs[arc];
      path.setAttribute("stroke", colour(level));
      path.setAttribute("stroke-width", bold * (0.7 + 0.9 * level));
      path.setAttribute("stroke-dasharray", down ? "4 4" : "none");
      path.firstChild.textContent = tip;
      path.parentNode.append(path);
    }
  }

  // Zooming. Nodes and names keep their size on any screen, and more names appear as there is room.

  const view = { x: 0, y: 0, zoom: 1 };
  const { width, height } = svg.querySelector("rect").getBBox();
  const fixedSize = [...nodes, ...byId("labels").children].map((e) => [e, e.getAttribute("transform")]);

  function moveTo(x, y) {
    view.x = Math.min(0, Math.max(x, width * (1 - view.zoom)));
    view.y = Math.min(0, Math.max(y, height * (1 - view.zoom)));
    byId("world").setAttribute("transform", `translate(${view.x} ${view.y}) scale(${view.zoom})`);
  }

  function zoomBy(factor, { x, y } = { x: width / 2, y: height / 2 }) {
    const before = view.zoom, onScreen = svg.clientWidth / width || 1;
    view.zoom = Math.min(MOST_ZOOM, Math.max(1, before * factor));
    moveTo(x - ((x - view.x) * view.zoom) / before, y - ((y - view.y) * view.zoom) / before);
    svg.classList.toggle("zoomed", view.zoom > 1);
    const size = view.zoom * (onScreen < SHRUNK ? Math.max(onScreen, svg.dataset.leastZoom) : 1);
    for (const [element, place] of fixedSize) {
      element.setAttribute("transform", `${place} scale(${1 / size})`);
      element.setAttribute("display", element.dataset.zoom > size ? "none" : "inline");
    }
    svg.dispatchEvent(new Event("zoomed"));
  }

  const pointer = (event) =>
    new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
  let grip = null;

  svg.onpointerdown = (event) => (grip = { x: pointer(event).x - view.x, y: pointer(event).y - view.y });
  svg.onpointermove = (event) =>
    void (grip && event.buttons && moveTo(pointer(event).x - grip.x, pointer(event).y - grip.y));
  window.onpointerup = () => (grip = null);
  window.addEventListener("resize", () => zoomBy(1));
  svg.ondblclick = (event) => zoomBy(2, pointer(event));
  byId("zoom-in").onclick = () => zoomBy(2);
  byId("zoom-out").onclick = () => zoomBy(0.5);
  byId("reset").onclick = () => zoomBy(0);
  zoomBy(1);
  return { svg, arcs, nodes, view, paintArcs, byId, bytes };
})();
