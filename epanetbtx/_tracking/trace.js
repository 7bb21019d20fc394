// The trace page: one scene for each time, and a path to pick out.
start(() => {
  const scene = data.scenes[byId("slider")?.value ?? 0];
  show(scene);
  replace("path", [scene.paths[document.querySelector("[name=path]:checked")?.value] ?? data.noPath]);
});
