"use strict";
// The map's zoom, and the means for other scripts to paint it. `arcs` and `nodes` are its
// elements in the network's own order, so data need not know how it was drawn.
const networkMap = (() => {
  const MOST_ZOOM = 32, DOWN = "#1b2330", PHONE = matchMedia("(max-width: 600px)");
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

  function paintArc(arc, { colour, width, down }) {
    arcs[arc].setAttribute("stroke", colour);
    arcs[arc].setAttribute("stroke-width", width);
    arcs[arc].setAttribute("stroke-dasharray", down ? "4 4" : "none");
  }

  // Each arc gets { level, tip, down }, where a level of 1 is the end of the colour scale.
  function paintArcs(states) {
    const calmFirst = [...states.keys()].sort((a, b) => states[a].level - states[b].level);
    for (const arc of calmFirst) {
      const level = Math.min(states[arc].level, 1);
      paintArc(arc, { ...states[arc], colour: colour(level), width: bold * (0.7 + 0.9 * level) });
      arcs[arc].firstChild.textContent = states[arc].tip;
      arcs[arc].parentNode.append(arcs[arc]);
    }
  }

  // Marks lie beneath the arcs.

  const marks = document.createElementNS(svg.namespaceURI, "g");
  marks.id = "marks";
  marks.setAttribute("fill", "none");
  byId("arcs").before(marks);

  function mark(d, stroke, width, opacity) {
    const path = document.createElementNS(svg.namespaceURI, "path");
    const style = { d, stroke, "stroke-width": width, opacity };
    for (const [name, value] of Object.entries(style)) path.setAttribute(name, value);
    return path;
  }

  // A cross on a failed arc, at the end of its half of the link.
  function cross(arc) {
    const { x, y } = arcs[arc].getPointAtLength(arcs[arc].getTotalLength());
    return mark(`M${x - 6} ${y - 6}l12 12m0 -12l-12 12`, DOWN, 3, 1);
  }

  // Zooming. Nodes and names keep their size on any screen, and more names appear as there is room.

  const view = { x: 0, y: 0, zoom: 1 };
  const whole = svg.getAttribute("viewBox"), ground = svg.querySelector("rect").getBBox();
  const network = byId("nodes").getBBox();
  const placed = (group) => [...byId(group).children].map((e) => [e, e.getAttribute("transform")]);
  const [dots, names] = ["nodes", "labels"].map(placed);
  let frame = ground;

  // A phone has no room for empty margins, so there the frame is the network and its names.
  function fitScreen() {
    const width = Math.max(1.6 * network.width, 0.8 * network.height, 300);
    const height = network.height + 0.16 * width;
    const x = network.x + (network.width - width) / 2, y = network.y - 0.08 * width;
    frame = PHONE.matches ? { x, y, width, height } : ground;
    svg.setAttribute("viewBox", PHONE.matches ? `${x} ${y} ${width} ${height}` : whole);
    svg.style.aspectRatio = PHONE.matches ? width / height : "";
    zoomBy(1);
  }

  function moveTo(x, y) {
    const within = (at, start, size) =>
      Math.min(start * (1 - view.zoom), Math.max(at, (start + size) * (1 - view.zoom)));
    view.x = within(x, frame.x, frame.width);
    view.y = within(y, frame.y, frame.height);
    byId("world").setAttribute("transform", `translate(${view.x} ${view.y}) scale(${view.zoom})`);
  }

  function zoomBy(factor, { x, y } = { x: frame.x + frame.width / 2, y: frame.y + frame.height / 2 }) {
    const before = view.zoom;
    view.zoom = Math.min(MOST_ZOOM, Math.max(1, before * factor));
    moveTo(x - ((x - view.x) * view.zoom) / before, y - ((y - view.y) * view.zoom) / before);
    svg.classList.toggle("zoomed", view.zoom > 1);
    const onScreen = PHONE.matches ? Math.max(svg.clientWidth / frame.width, svg.dataset.leastZoom) : 1;
    const size = view.zoom * onScreen;
    for (const [dot, place] of dots) {
      dot.setAttribute("transform", `${place} scale(${1 / view.zoom / Math.sqrt(onScreen)})`);
    }
    for (const [name, place] of names) {
      name.setAttribute("transform", `${place} scale(${1 / size})`);
      name.setAttribute("display", name.dataset.zoom > size ? "none" : "inline");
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
  window.addEventListener("resize", fitScreen);
  svg.ondblclick = (event) => zoomBy(2, pointer(event));
  byId("zoom-in").onclick = () => zoomBy(2);
  byId("zoom-out").onclick = () => zoomBy(0.5);
  byId("reset").onclick = () => zoomBy(0);
  fitScreen();
  return { svg, arcs, nodes, view, marks, mark, cross, paintArc, paintArcs, byId, bytes };
})();
