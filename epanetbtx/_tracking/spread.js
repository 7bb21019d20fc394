// The spread page: one scene for each way to colour the nodes.
start(() => show(data.scenes[chosen("colour")]));
