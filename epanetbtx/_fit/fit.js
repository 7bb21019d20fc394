// The page of a fit: one series and one zone over time. A series is chosen in its menu, the table or the map.
async function main() {
  const [times, values, factors] = await Promise.all([data.times, data.values, data.factors].map((table) => (table ? unpack(table) : [])));
  const x = times.map(([time]) => time);
  const menu = byId("which");
  const isAt = (series, place) => series.x[0] === place.x && series.y[0] === place.y;
  let span = null;
  let place = null;

  await start(() => {
    if (page.place && page.place !== place && !isAt(data.series[menu.selectedIndex], page.place)) {
      const there = data.series.findIndex((series) => isAt(series, page.place));
      if (there >= 0) menu.selectedIndex = there;
    }
    place = page.place;
    const chosen = menu.selectedIndex;
    const { chart, scale, ...where } = data.series[chosen];
    if (!place || data.series.some((series) => isAt(series, place))) Object.assign(ring, where);
    if (place && !isAt(where, place) && data.series.some((series) => isAt(series, place))) {
      page.place = place = null;
      byId("found").textContent = "";
    }
    const filled = (line, run) => (run < 3 ? { ...line, x, y: values.map((row) => row[3 * chosen + run] / scale) } : line);
    data.figures.series = { data: chart.data.map(filled), layout: chart.layout };
    const demand = data.figures.demand;
    if (demand) demand.data = [{ ...demand.data[0], x, y: factors.map((row) => row[byId("zone").selectedIndex]) }];
    const all = x.length > 1 ? [x[0], x.at(-1)] : null;
    for (const figure of [data.figures.series, demand].filter(Boolean)) {
      const range = span ?? all;
      figure.layout.xaxis = { ...figure.layout.xaxis, range: range && [...range], autorange: !range };
    }
    [...(byId("errors").querySelector("tbody")?.rows ?? [])].forEach((row, index) => row.classList.toggle("now", index === chosen));
  });

  const zoom = (range) => ((span = range), refresh());
  for (const id of ["series", "demand"])
    byId(id)?.on("plotly_relayout", (change) => "xaxis.range[0]" in change && zoom([...byId(id).layout.xaxis.range]));
  byId("all-times").onclick = () => zoom(null);
  byId("errors").onclick = ({ target }) => {
    if (!target.dataset.series) return;
    menu.selectedIndex = Number(target.dataset.series);
    refresh();
    byId("series").scrollIntoView({ block: "nearest" });
  };
}

main();
