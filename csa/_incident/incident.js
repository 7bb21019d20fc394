// The incident page: what was known at each time, by probability or by status, and the plume that is forecast.
async function main() {
  const [probability, unsafe, safe] = await Promise.all([data.probability, data.unsafe, data.safe].map(unpack));
  const clock = (minutes) => `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}`;
  const chance = (p) => (p >= 0.995 ? "&gt;99%" : p < 0.001 ? "&lt;0.1%" : `${(100 * p).toFixed(p < 0.0995 ? 1 : 0)}%`);

  const { plume } = data;
  const chances = plume && (await unpack(plume.chances));
  const slider = byId("slider");

  // The slider goes through the readings' times, or the plume's. Each keeps its place.
  const places = { readings: data.scenes.length - 1, plume: plume?.now };
  let sliding = "readings";
  function slideThrough(times) {
    places[sliding] = slider.valueAsNumber;
    sliding = times;
    slider.max = (times === "plume" ? chances : data.scenes).length - 1;
    slider.value = places[times];
    slider.disabled = byId("play").disabled = slider.max === "0";
    slider.ariaLabel = times === "plume" ? "Time of the plume" : "Time of the last reading used";
    return places[times];
  }

  function showPlume(frame) {
    const scene = data.scenes.at(-1);
    const when = frame > plume.now ? "Forecast for" : "Plume at";
    show({ ...scene, markup: { ...scene.markup, moment: `${when} <b>${plume.labels[frame]}</b>` }, focus: plume.focus });
    const classOf = (node) => plume.edges.filter((edge) => chances[frame][node] >= edge).length;
    const percent = (p) => (p < 0.01 ? "&lt;1%" : p > 0.99 ? "&gt;99%" : `${Math.round(100 * p)}%`);
    paint(plume.layer, classOf, (node) => `Chance of contaminated water ${percent(chances[frame][node])}`);
    data.figures.picture = scene.pictures.probability;
    byId("picture-hint").textContent = data.hints.probability;
    data.figures.readings.layout.shapes = frame > plume.now ? [] : [cursor(plume.hours[frame])];
  }

  start(() => {
    if (data.plans.length) replace("plan", data.plans[chosen("plan")]);
    const colouring = chosen("colouring");
    if (colouring === "plume") return showPlume(slideThrough("plume"));
    const now = slideThrough("readings");
    const scene = data.scenes[now];
    show(scene);
    const classOf = {
      probability: (node) => data.edges.filter((edge) => probability[now][node] >= edge).length,
      status: (node) => (unsafe[now][node] ? 2 : safe[now][node] ? 1 : 0),
    };
    const noteOf = (node) =>
      `Probability ${chance(probability[now][node])}<br>Unsafe for ${clock(unsafe[now][node])}, safe for ${clock(safe[now][node])}`;
    paint(data.layers[colouring], classOf[colouring], noteOf);

    data.figures.picture = scene.pictures[colouring];
    byId("picture-hint").textContent = data.hints[colouring];
    const later = { type: "rect", xref: "x", x0: scene.hour, x1: data.lastHour, yref: "paper", y0: 0, y1: 1, fillcolor: "white", opacity: 0.75, line: { width: 0 } };
    data.figures.readings.layout.shapes = [later, cursor(scene.hour)];
  });
}

main();
