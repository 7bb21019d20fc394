// The deficits page: a quantity of one run at one time on the map, and the history of one junction.
const MOST_ROWS = 100;

function fill(id, rows) {
  const element = (name, content, className = "") => {
    const made = Object.assign(document.createElement(name), { className });
    made.append(...content);
    return made;
  };
  const line = (cells) => element("tr", cells.map((cell, column) => element("td", [cell], column ? "number" : "")));
  byId(id).querySelector("tbody").replaceChildren(...rows.map(line));
}

function nodeButton(node) {
  const button = Object.assign(document.createElement("button"), { className: "node", textContent: data.nodes[node] });
  button.dataset.node = node;
  return button;
}

async function main() {
  const demand = await unpack(data.demand);
  for (const run of Object.values(data.runs)) [run.pressure, run.unmet] = await Promise.all([run.pressure, run.unmet].map(unpack));
  const junctions = [...demand[0].keys()];
  const flow = (value) => value.toFixed(data.flowDecimals);
  let junction = data.firstJunction;

  start(() => {
    const [now, run, quantity] = [byId("slider").valueAsNumber, data.runs[chosen("run")], chosen("quantity")];
    const lack = (time, node) => Math.max(data.required - run.pressure[time][node], 0);
    const cells = (time, node) => [run.pressure[time][node].toFixed(2), lack(time, node).toFixed(2), flow(demand[time][node]), flow(run.unmet[time][node])];

    const { edges, layer } = data.quantities[quantity];
    const valueOf = { pressure: (node) => run.pressure[now][node], pressure_deficit: (node) => lack(now, node), demand_deficit: (node) => run.unmet[now][node] }[quantity];
    const classOf = (node) => {
      const passed = edges.filter((edge) => valueOf(node) >= edge).length;
      return quantity === "pressure_deficit" && passed && demand[now][node] <= 0 ? layer.length - 1 : passed;
    };
    const noteOf = (node) => cells(now, node).map((text, i) => data.noteLines[i].replace("#", text)).join("<br>");
    paint(layer, (node) => (node < junctions.length ? classOf(node) : -1), (node) => (node < junctions.length ? noteOf(node) : "Not a junction"));

    byId("answer").textContent = run.answer;
    byId("detail").textContent = run.detail;
    byId("moment").innerHTML = run.moments[now];
    data.figures.totals = { data: run.totals.data, layout: { ...run.totals.layout, shapes: [cursor(data.hours[now])] } };

    data.focus = junctions.filter((node) => lack(now, node) > 0 && demand[now][node] > 0).sort((a, b) => lack(now, b) - lack(now, a));
    byId("deficient-hint").textContent = data.focus.length > MOST_ROWS ? `the worst ${MOST_ROWS}` : data.focus.length ? "" : "none";
    fill("deficient", data.focus.slice(0, MOST_ROWS).map((node) => [nodeButton(node), lack(now, node).toFixed(2)]));

    if (page.node !== null && page.node < junctions.length) junction = page.node;
    const series = data.figures.series;
    const lines = [run.pressure.map((row) => row[junction]), data.hours.map(() => data.required), demand.map((row) => row[junction]), demand.map((row, time) => row[junction] - run.unmet[time][junction])];
    series.data = series.data.map((trace, i) => ({ ...trace, x: data.hours, y: lines[i] }));
    series.layout.shapes = [cursor(data.hours[now])];
    byId("series-title").textContent = byId("history-title").textContent = `Junction ${data.nodes[junction]}`;
    fill("history", data.labels.map((label, time) => [label, ...cells(time, junction)]));
    const rows = [...byId("history").querySelector("tbody").rows];
    rows.forEach((row, time) => row.classList.toggle("unprinted", Math.abs(time - now) > 12));
    const current = rows[now];
    current.className = "now";
    byId("history").scrollTop = current.offsetTop - byId("history").clientHeight / 2;
  });
}

main();
