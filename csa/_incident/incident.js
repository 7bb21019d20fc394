// The incident page: what was known at each time, by probability or by status.
async function main() {
  const [probability, unsafe, safe] = await Promise.all([data.probability, data.unsafe, data.safe].map(unpack));
  const clock = (minutes) => `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}`;
  const chance = (p) => (p >= 0.995 ? "&gt;99%" : p < 0.001 ? "&lt;0.1%" : `${(100 * p).toFixed(p < 0.0995 ? 1 : 0)}%`);

  start(() => {
    const [now, colouring] = [byId("slider").valueAsNumber, chosen("colouring")];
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
