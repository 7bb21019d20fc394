// What every page does: draws its figures, finds and selects nodes, follows the slider, and prints.
"use strict";

const byId = (id) => document.getElementById(id);
const chosen = (name) => document.querySelector(`[name=${name}]:checked`).value;
const data = JSON.parse(byId("data").textContent);
const map = data.figures.map;
const nodes = map.data.find((trace) => trace.meta === "nodes");
const nodeNames = nodes.hovertext;
const whole = { x: [...map.layout.xaxis.range], y: [...map.layout.yaxis.range] };
const ring = {
  x: [null], y: [null], meta: "selected", mode: "markers", hoverinfo: "skip", showlegend: false,
  marker: { symbol: "circle-open", size: 26, color: "#1b2733", line: { width: 2.5 } },
};
map.data.push(ring);

const page = { node: null, place: null, scene: null, update: null };

// The inverse of `packed` in frame.py. Gives an array for each time.
async function unpack({ packed, rows, width, scale }) {
  const deflated = new Blob([Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0))]);
  const stream = deflated.stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = bytes.length / width;
  const table = Array.from({ length: rows }, () => new Float64Array(count / rows));
  for (let i = 0, sum = 0; i < count; i++) {
    let word = 0;
    for (let plane = width - 1; plane >= 0; plane--) word = 256 * word + bytes[plane * count + i];
    sum = (i % rows ? sum : 0) + (word % 2 ? -(word + 1) / 2 : word / 2);
    table[i % rows][Math.floor(i / rows)] = sum < 2 ** 50 ? sum / scale : NaN;
  }
  return table;
}

function draw([id, figure]) {
  const config = { displayModeBar: false, scrollZoom: id === "map", doubleClick: false, showTips: false };
  return Plotly.react(id, [...figure.data], figure.layout, config);
}

// Puts each node into the trace of its class, and gives it a note to show on hover.
function paint(layer, classOf, noteOf) {
  const traces = layer.map((trace) => ({ ...trace, x: [null], y: [null] }));
  nodes.hovertext = nodeNames.map((name, node) => {
    traces[classOf(node)]?.x.push(nodes.x[node]);
    traces[classOf(node)]?.y.push(nodes.y[node]);
    return `${name}<br>${noteOf(node)}`;
  });
  replace("layer", traces.sort((a, b) => b.marker.maxdisplayed - a.marker.maxdisplayed));
}

// Swaps the map's traces that have a role for others.
function replace(role, traces) {
  const hasRole = (trace) => trace.meta === role;
  map.data.splice(map.data.findIndex(hasRole), map.data.filter(hasRole).length, ...traces);
}

// A scene is what Python drew for one position of the slider.
function show(scene) {
  if (scene === page.scene) return;
  page.scene = scene;
  for (const [id, markup] of Object.entries(scene.markup)) byId(id).innerHTML = markup;
  for (const [role, traces] of Object.entries(scene.traces)) replace(role, traces);
  map.layout.annotations = [...scene.boxes, ...map.layout.annotations.filter((box) => box.name === "caveat")];
  Object.assign(data.figures, scene.figures);
  data.focus = scene.focus;
}

// An upright line at a time, in hours.
function cursor(hours) {
  return { type: "line", x0: hours, x1: hours, yref: "paper", y0: 0, y1: 1, line: { color: "#1b2733", width: 1.5 } };
}

function describeSelection() {
  if (!page.place) return;
  const text = page.place.text ?? nodes.hovertext[page.node];
  byId("found").textContent = new DOMParser().parseFromString(text.replaceAll("<br>", " · "), "text/html").body.textContent;
}

// Of several changes within one screen refresh, only the last is drawn.
let pending;
function refresh() {
  document.body.ariaBusy = "true";
  cancelAnimationFrame(pending);
  pending = requestAnimationFrame(async () => {
    page.update();
    describeSelection();
    await Promise.all(Object.entries(data.figures).map(draw));
    document.body.ariaBusy = "false";
  });
}

function view(x, y) {
  Object.assign(map.layout.xaxis, { range: [...x], autorange: false });
  Object.assign(map.layout.yaxis, { range: [...y], autorange: false });
  refresh();
}

function zoomBy(factor) {
  const scaled = ([low, high]) => [-factor, factor].map((side) => (low + high + side * (high - low)) / 2);
  view(scaled(map.layout.xaxis.range), scaled(map.layout.yaxis.range));
}

function zoomTo(xs, ys) {
  const least = Math.min(3e5, 2.5e6 / Math.sqrt(nodes.x.length));
  if (!xs.length) return view(whole.x, whole.y);
  const span = (values) => {
    const [low, high] = [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
    const reach = Math.max(0.62 * (high - low), least);
    return [(low + high) / 2 - reach, (low + high) / 2 + reach];
  };
  view(span(xs), span(ys));
}

function select(place, zoom) {
  Object.assign(page, { place, node: place.node ?? page.node });
  Object.assign(ring, { x: [place.x], y: [place.y] });
  if (zoom) zoomTo(ring.x, ring.y);
  else refresh();
}

const nodePlace = (node) => ({ node, x: nodes.x[node], y: nodes.y[node] });

function linkPlace(link) {
  const { ids, x, y } = data.links;
  const markup = Object.assign(document.createElement("b"), { textContent: ids[link] }).outerHTML;
  const name = markup.replaceAll("$", "&#36;").replaceAll("%{", "&#37;{"); // As `plain` in figures.py does.
  const noted = map.data.find((trace) => trace.meta === "links").hovertext.find((text) => text.includes(name));
  return { x: x[link], y: y[link], text: noted ?? `Pipe ${name}` };
}

// A node wins over a link with the same ID, which is found as "link ID".
function search() {
  const wanted = byId("search").value.trim();
  if (!wanted) return;
  for (const fold of [(id) => id, (id) => id.toLowerCase()]) {
    const node = data.nodes.findIndex((id) => fold(id) === fold(wanted));
    if (node >= 0) return select(nodePlace(node), true);
    const link = data.links.ids.findIndex((id) => fold(id) === fold(wanted.replace(/^link /i, "")));
    if (link >= 0) return select(linkPlace(link), true);
  }
  page.place = null;
  Object.assign(ring, { x: [null], y: [null] });
  byId("found").textContent = `No node or link has the ID ${wanted}`;
  refresh();
}

function suggest(event) {
  if (!event.inputType || event.inputType === "insertReplacementText") return search();
  const wanted = event.target.value.trim().toLowerCase();
  const like = (ids) => ids.filter((id) => id.toLowerCase().includes(wanted)).slice(0, 12);
  const matches = [...like(data.nodes), ...like(data.links.ids).map((id) => `link ${id}`)];
  byId("matches").replaceChildren(...matches.map((id) => new Option("", id)));
}

let playing = null;
function play() {
  const slider = byId("slider");
  const step = () => {
    if (document.body.ariaBusy === "true") return;
    slider.value = (slider.valueAsNumber + 1) % (Number(slider.max) + 1);
    refresh();
    if (slider.value === slider.max) play();
  };
  playing = playing ? clearInterval(playing) : setInterval(step, Math.max(100, Math.min(600, 12000 / slider.max)));
  byId("play").textContent = playing ? "Pause" : "Play";
}

// Plotly widens a range to keep the aspect and never narrows it, so a view of everything is set anew.
function refit() {
  const [x, y] = [map.layout.xaxis.range, map.layout.yaxis.range];
  const showsAll = x[0] <= whole.x[0] && x[1] >= whole.x[1] && y[0] <= whole.y[0] && y[1] >= whole.y[1];
  const ranges = showsAll ? { "xaxis.range": [...whole.x], "yaxis.range": [...whole.y] } : {};
  for (const id of Object.keys(data.figures)) Plotly.relayout(id, { autosize: true, ...(id === "map" && ranges) });
}

// `update` brings the figures and tables into line with the controls and the selected node.
async function start(update) {
  page.update = update;
  update();
  await Promise.all(Object.entries(data.figures).map(draw));
  byId("map").on("plotly_click", ({ points: [point] }) => {
    const place = { x: point.x, y: point.y, text: point.hovertext };
    select(point.data.meta === "nodes" ? nodePlace(point.pointNumber) : place, false);
  });
  document.addEventListener("click", ({ target }) => target.dataset?.node && select(nodePlace(Number(target.dataset.node)), true));
  byId("find").onsubmit = (event) => (event.preventDefault(), search());
  byId("search").oninput = suggest;
  byId("closer").onclick = () => zoomBy(0.5);
  byId("further").onclick = () => zoomBy(2);
  byId("whole").onclick = () => view(whole.x, whole.y);
  byId("focus").onclick = () => zoomTo(data.focus.map((node) => nodes.x[node]), data.focus.map((node) => nodes.y[node]));
  byId("play")?.addEventListener("click", play);
  document.addEventListener("input", ({ target }) => target.id !== "search" && refresh());
  // Charts also change size when the answer takes another line, or a table another row.
  const charts = [...document.querySelectorAll(".chart")];
  const sizes = () => charts.map((chart) => [chart.clientWidth, chart.clientHeight]).join();
  let drawnAt = sizes();
  const observer = new ResizeObserver(() => drawnAt !== (drawnAt = sizes()) && refit());
  charts.forEach((chart) => observer.observe(chart));
  onbeforeprint = onafterprint = ({ type }) => {
    document.documentElement.classList.toggle("paper", type === "beforeprint");
    refit();
  };
  document.body.ariaBusy = "false";
}
