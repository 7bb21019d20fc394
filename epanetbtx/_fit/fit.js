// The page of a fit: one series and one zone over time. A series is chosen in its menu, the table or the map.
const MOST_ROWS_AT_FIRST = 1000;
const ROWS_AT_FIRST = 336;

const onAxis = (time) => (data.isDated ? new Date(time).toISOString().slice(0, 19) : time);
const isAt = (series, place) => series.x[0] === place.x && series.y[0] === place.y;

// Gives the index of the series to draw, and keeps the map's ring in step with it.
let lastPlace = null;
function chosenSeries() {
  const menu = byId("which");
  const there = page.place ? data.series.findIndex((series) => isAt(series, page.place)) : -1;
  if (there >= 0 && !isAt(data.series[menu.selectedIndex], page.place)) {
    if (page.place === lastPlace) [page.place, byId("found").textContent] = [null, ""];
    else menu.selectedIndex = there;
  }
  lastPlace = page.place;
  const { x, y } = data.series[menu.selectedIndex];
  if (!page.place) Object.assign(ring, { x, y });
  return menu.selectedIndex;
}

async function main() {
  const [rows, values, factors] = await Promise.all([data.times, data.values, data.factors].map((table) => (table ? unpack(table) : [])));
  const times = rows.map(([time]) => time);
  const [x, first, last] = [times.map(onAxis), times[0], times.at(-1)];
  let span = [times.length > MOST_ROWS_AT_FIRST ? times.at(-ROWS_AT_FIRST) : first, last];

  await start(() => {
    const index = chosenSeries();
    const { chart, scale } = data.series[index];
    const filled = (line, run) => (line.x ? line : { ...line, x, y: values.map((row) => row[3 * index + run] / scale) });
    data.figures.series = { data: chart.data.map(filled), layout: chart.layout };
    const demand = data.figures.demand;
    if (demand) demand.data = [{ ...demand.data[0], x, y: factors.map((row) => row[byId("zone").selectedIndex]) }];
    for (const { layout } of first < last ? [chart, demand].filter(Boolean) : [])
      layout.xaxis = { ...layout.xaxis, range: span.map(onAxis), autorange: false };
    byId("earlier").disabled = !(span[0] > first);
    byId("later").disabled = !(span[1] < last);
    byId("errors").querySelectorAll("tbody tr").forEach((row, at) => row.classList.toggle("now", at === index));
  });

  const zoom = (range) => ((span = range), refresh());
  const move = (by) => zoom(span.map((time) => time + by));
  for (const chart of ["series", "demand"].map(byId).filter(Boolean)) {
    const dragged = () => chart.layout.xaxis.range.map((end) => chart._fullLayout.xaxis.r2l(end));
    chart.on("plotly_relayout", (change) => "xaxis.range[0]" in change && zoom(dragged()));
  }
  byId("earlier").onclick = () => move(Math.max(span[0] - span[1], first - span[0]));
  byId("later").onclick = () => move(Math.min(span[1] - span[0], last - span[1]));
  byId("all-times").onclick = () => zoom([first, last]);
  byId("errors").onclick = ({ target }) => {
    if (!target.dataset.series) return;
    byId("which").selectedIndex = Number(target.dataset.series);
    refresh();
    byId("series").scrollIntoView({ block: "nearest" });
  };
}

main();
