"use strict";
// Following a run: asking for frames, showing them, and sending injections. The server's templates
// escape the parts that come as markup, and names from anywhere else enter only as text nodes.
(() => {
  const POLL_MS = 280, BREATH_MS = 20, RETRY_MS = 2000, MOST_NAMED = 8;
  const byId = (id) => document.getElementById(id);
  const run = JSON.parse(byId("run-data").textContent);
  const map = byId("map") && networkMap, slider = byId("slider");
  const headers = { Authorization: `token ${new URLSearchParams(location.search).get("token")}` };
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);

  // Touching the page costs far more than comparing, so only what has changed is written.
  const shown = new Map();

  function isNew(part, value) {
    const text = JSON.stringify(value), before = shown.get(part);
    shown.set(part, text);
    return text !== before;
  }

  // Injections. Each offer is a button's text, and the words of `billboard inject`.

  const said = (key, value) => `${key}=${JSON.stringify(value)}`;

  async function inject(words) {
    const reply = byId("reply");
    Object.assign(reply, { className: "", textContent: "…" });
    try {
      const response = await fetch("inject", { method: "POST", headers, body: JSON.stringify({ words }) });
      Object.assign(reply, { className: response.ok ? "" : "alarm", textContent: await response.text() });
    } catch {
      Object.assign(reply, { className: "alarm", textContent: "The server has not answered." });
    }
  }

  function processOffers(target, whom = "") {
    const aim = said("target", target);
    return {
      [`Kill ${whom} for 3 s`]: ["kill", aim, "restart_after_ms=3000"],
      [`Pause ${whom} for 3 s`]: ["pause", aim, "for_ms=3000"],
      "Lose 30%": ["drop", aim, "probability=0.3"],
      "Delay 100 ms": ["delay", aim, "ms=100"],
    };
  }

  const crashOffer = (target) => ({ "Crash for 20 rounds": ["crash", said("target", target), "for_rounds=20"] });

  function offer(title, offers, picked) {
    for (const element of document.querySelectorAll(".picked")) element.classList.remove("picked");
    for (const element of picked) element.classList.add("picked");
    const buttons = Object.entries(offers).map(([textContent, words]) =>
      make("button", { textContent, title: words.join(" "), onclick: () => inject(words) }));
    const none = "This method cannot follow a change of the network.";
    byId("choice").replaceChildren(make("b", { textContent: title }), ...(buttons.length ? buttons : [none]));
  }

  function chooseLink(arc) {
    const [tail, head] = [run.tail[arc], run.head[arc]], names = [run.nodes[tail], run.nodes[head]];
    const ends = [said("source", names[0]), said("target", names[1])];
    const isSame = (other) => [tail, head].includes(run.tail[other]) && [tail, head].includes(run.head[other]);
    offer(names.join(" – "), {
      ...(run.events && { "Fail the link": ["link-down", ...ends], "Repair it": ["link-up", ...ends] }),
      ...(run.letters && { "Lose half of its letters": ["drop", said("between", names), "probability=0.5"] }),
    }, [...byId("grips").children].filter((grip) => isSame(grip.dataset.arc)));
  }

  function chooseRouter(node) {
    const name = run.nodes[node], target = `at/${name}`;
    const crashes = run.processes.some((process) => process.node === node && process.crashes);
    offer(name, {
      ...(run.events && { "Fail the router": ["node-down", said("node", name)], "Repair it": ["node-up", said("node", name)] }),
      ...(crashes && crashOffer(target)),
      ...processOffers(target, "its agents"),
    }, [map.nodes[node]]);
  }

  byId("end").onclick = () => inject(["end"]);
  byId("time-line").onclick = ({ target: { dataset } }) => void (dataset.heals && inject(["heal", `fault=${dataset.heals}`]));
  byId("typed").onsubmit = (event) => {
    event.preventDefault();
    const words = byId("words").value.match(/(?:"[^"]*"|\[[^\]]*\]|\S)+/g);
    if (words) inject(words);
  };

  // The hosts and their agents

  let buttons = new Map();

  function button(name, text, offers, properties = { textContent: text }) {
    const element = make("button", { ...properties, onclick: () => offer(text, offers, [element]) });
    buttons.set(name, element);
    return element;
  }

  function layOutHosts(moved) {
    const rows = new Map(), row = (...children) => {
      const element = make("div", { className: "host" });
      element.append(...children);
      return element;
    };
    buttons = new Map();
    run.processes.forEach((process, number) => {
      for (const host of [process.host, moved[number] ?? process.host].filter((host) => !rows.has(host))) {
        const name = `host/${host}`, cut = ["partition", said("target", name), "for_ms=3000"];
        rows.set(host, row(button(name, name, { ...processOffers(name), "Cut off for 3 s": cut })));
      }
      const offers = { ...processOffers(process.target), ...(process.crashes && crashOffer(process.target)) };
      const cell = button(process.name, process.text, offers, { className: "agent", title: process.text });
      rows.get(moved[number] ?? process.host).append(cell);
    });
    const central = ["billboard", ...Array.from({ length: run.relays }, (_, relay) => `relay/${relay}`)];
    byId("hosts").replaceChildren(...rows.values(), row(...central.map((name) => button(name, name, processOffers(name)))));
  }

  function showTroubles({ troubles, moved }) {
    if (isNew("moved", moved)) layOutHosts(moved);
    for (const element of document.querySelectorAll("[data-trouble]")) delete element.dataset.trouble;
    const named = Object.entries(troubles).filter(([name]) => buttons.has(name));
    for (const [name, trouble] of named) buttons.get(name).dataset.trouble = trouble;
    for (const { name, node } of map ? run.processes : []) {
      if (node !== null && Object.hasOwn(troubles, name)) map.nodes[node].dataset.trouble = troubles[name];
    }
    const sentences = named.slice(0, MOST_NAMED).map(([name, trouble]) => `${buttons.get(name).title || name} ${chosen === null ? "is" : "was"} ${trouble}.`);
    if (named.length > MOST_NAMED) sentences.push(`${named.length - MOST_NAMED} more are late or down.`);
    byId("troubled").textContent = sentences.join(" ") || "Each square is an agent process. None is late or dead.";
  }

  // The map

  const tips = [];  // of the arcs; each enters the page only when the pointer comes

  function prepareMap() {
    const grips = byId("arcs").cloneNode(true);
    grips.id = "grips";
    byId("arcs").before(grips);
    map.svg.after(make("div", { id: "live-key" }));
    map.svg.onclick = ({ target: { dataset } }) => void (dataset.arc && chooseLink(dataset.arc));
    map.svg.onpointerover = ({ target }) => void (target.dataset.arc && (target.firstChild.textContent = tips[target.dataset.arc]));
    map.nodes.forEach((element, node) => (element.onclick = () => chooseRouter(node)));
  }

  function paint({ arcs, fills, labels }) {
    for (const [arc, colour, width, down, tip] of arcs) {
      tips[arc] = tip;
      if (isNew(`arc ${arc}`, [colour, width, down])) map.paintArc(arc, { colour, width, down });
    }
    const failed = arcs.filter(([, , , down]) => down).map(([arc]) => arc);
    if (isNew("failed", failed)) map.marks.replaceChildren(...failed.map(map.cross));
    map.nodes.forEach(({ lastChild: dot }, node) => {
      if (dot.tagName !== "circle" || !isNew(`fill ${node}`, fills[node])) return;
      dot.setAttribute("fill", fills[node] ?? "#fff");
      dot.setAttribute("r", map.svg.dataset.radius * (fills[node] ? 1.7 : 1));
    });
    if (labels && isNew("labels", labels)) {
      map.nodes.forEach((element, node) => (element.firstChild.textContent = labels[node]));
      for (const label of byId("labels").children) label.textContent = labels[label.dataset.node];
    }
  }

  // Frames. One request is under way at a time, so a slow page or connection only skips rounds.

  let chosen = null, seen = "", hasEnded = false, wake = () => {};

  function choose(round) {
    chosen = round;
    byId("follow").disabled = round === null;
    wake();
  }

  function show(frame) {
    slider.max = Math.max(frame.newest, 1);
    if (chosen === null) slider.value = frame.round;
    document.body.dataset.round = frame.round;
    if (isNew("running", frame.running)) byId("injecting").disabled = hasEnded = !frame.running;
    for (const [id, markup] of Object.entries(frame.parts)) {
      if (isNew(id, markup)) byId(id).innerHTML = markup;
    }
    if (frame.map) paint(frame.map);
    if (isNew("troubles", [frame.troubles, frame.moved, chosen === null])) showTroubles(frame);
  }

  // It returns the time from this request to the next.
  async function fetchFrame() {
    const lost = byId("lost");
    try {
      const query = new URLSearchParams({ seen, ...(chosen !== null && { round: chosen }) });
      const response = await fetch(`frame?${query}`, { headers });
      lost.toggleAttribute("hidden", response.ok);
      if (!response.ok) {
        lost.textContent = await response.text();
        return RETRY_MS;
      }
      const frame = await response.json();
      if (frame.stamp !== seen) show(frame);
      seen = frame.stamp;
      return frame.behind ? 0 : POLL_MS;
    } catch (error) {
      if (!(error instanceof TypeError)) throw error;
      lost.hidden = false;
      lost.textContent = `The server has ${hasEnded ? "ended" : "gone, which does nothing to the run"}. ` +
        "`billboard watch` on the run's folder shows it again.";
      return RETRY_MS;
    }
  }

  async function follow() {
    for (;;) {
      const asked = chosen, began = performance.now();
      const period = document.hidden ? RETRY_MS : await fetchFrame();
      const wait = Math.max(began + period - performance.now(), BREATH_MS);
      await new Promise((resolve) => {
        wake = () => setTimeout(resolve, BREATH_MS);
        setTimeout(resolve, asked === chosen ? wait : BREATH_MS);
      });
    }
  }

  slider.oninput = () => choose(+slider.value);
  byId("follow").onclick = () => choose(null);
  document.onvisibilitychange = () => wake();
  if (map) prepareMap();
  follow();
})();
