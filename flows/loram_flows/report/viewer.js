// The dialog that draws one graph. Names reach the page only as textContent.
{
  const HALF = 11, LABEL = 22; // half a node's height, and the characters shown in it
  const dialog = byId("viewer"), canvas = byId("canvas"), list = byId("cuts");
  const pen = document.createElement("canvas").getContext("2d");
  const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
  let drawings;

  function shape(parent, tag, attributes, text = "") {
    const made = parent.appendChild(document.createElementNS(canvas.namespaceURI, tag));
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    made.textContent = text;
    return made;
  }

  function element(parent, tag, text = "") {
    return Object.assign(parent.appendChild(document.createElement(tag)), { textContent: text });
  }

  function curve(route, cut) {
    const source = route[0], target = route.at(-1), way = Math.sign(target.y - source.y);
    if (source === target) return `M${source.x + source.width / 2 - 2} ${source.y - 5}c22 -14 22 24 2 10`;
    if (!way) return `M${source.x} ${source.y - HALF}q${(target.x - source.x) / 2} -30 ${target.x - source.x} 0`;
    // Edges fan out along a node's side, and a cut lies beside the kept edge that it opposes.
    const port = (node, next, side) => {
      const reach = node.width / 2 - 7, lean = (next.x - node.x) / 10 + (cut ? 8 : 0);
      return { x: node.x + Math.max(-reach, Math.min(reach, lean)), y: node.y + side * HALF };
    };
    const bends = route.slice(1, -1).flatMap(({ x, y }) => [{ x, y: y - way * 6 }, { x, y: y + way * 6 }]);
    const tip = port(target, route.at(-2), -way);
    const points = [port(source, route[1], way), ...bends, { x: tip.x, y: tip.y - way * 6 }];
    const steps = points.map(({ x, y }, i) => {
      if (!i) return `M${x} ${y}`;
      const last = points[i - 1], middle = (last.y + y) / 2;
      return `C${last.x} ${middle} ${x} ${middle} ${x} ${y}`;
    });
    return `${steps.join("")}V${tip.y}`;
  }

  // The nodes of a shortest way from a cut's target back to its source, if there is one.
  function wayBack(kept, source, target) {
    const ways = new Map([[target, [target]]]);
    for (const [node, way] of ways) {
      for (const [from, to] of kept) if (from === node && !ways.has(to)) ways.set(to, [...way, to]);
    }
    return ways.get(source) ?? [];
  }

  function light(shapes) {
    for (const lit of canvas.querySelectorAll(".lit")) lit.classList.remove("lit");
    for (const lit of shapes) lit.classList.add("lit");
    canvas.classList.toggle("dim", shapes.length > 0);
  }

  function draw({ names, kept, skips = [], cuts }) {
    const edges = [[kept, "link"], [skips, "skip"], [cuts, "cut"]].flatMap(([some, kind]) =>
      some.map(([from, to, weight]) => ({ from, to, weight, kind, cut: kind === "cut" })));
    pen.font = `12px ${getComputedStyle(canvas).fontFamily}`;
    const labels = names.map((name) => ([...name].length > LABEL ? `${[...name].slice(0, LABEL - 1).join("")}…` : name));
    const widths = labels.map((label) => Math.max(30, pen.measureText(label).width + 16));
    const { nodes, routes, width, height } = layOut(widths, edges);
    canvas.setAttribute("viewBox", `0 0 ${width} ${height}`);
    Object.assign(canvas.style, { maxWidth: `${width}px`, minWidth: `${0.75 * width}px` });
    edges.forEach((edge, i) => {
      edge.shape = shape(canvas, "path", { class: edge.kind, d: curve(routes[i], edge.cut) });
      const detail = edge.kind === "skip" ? ": a longer path" : edge.weight ? `: ${edge.weight}` : "";
      shape(edge.shape, "title", {}, `${names[edge.from]} → ${names[edge.to]}${detail}`);
    });
    const boxes = nodes.map(({ x, y, width }, i) => {
      const box = shape(canvas, "g", { class: "node", transform: `translate(${x} ${y})` });
      shape(box, "title", {}, names[i]);
      shape(box, "rect", { x: -width / 2, y: -HALF, width, height: 2 * HALF, rx: 7 });
      shape(box, "text", { y: 4 }, labels[i]);
      const touching = edges.filter(({ from, to }) => from === i || to === i);
      box.onpointerenter = () => light([box, ...touching.flatMap((e) => [e.shape, boxes[e.from], boxes[e.to]])]);
      box.onpointerleave = () => light([]);
      return box;
    });
    const between = (kinds, a, b) => edges.find((e) => kinds.includes(e.kind) && e.from === a && e.to === b);
    for (const [from, to, weight, back = wayBack(kept, from, to), length = back.length] of cuts) {
      const button = element(element(list, "li"), "button");
      element(button, "b", `${names[from]} → ${names[to]}`);
      const why = from === to ? "a self-loop" : length ? `closes a cycle of ${count(length, "edge")}` : "closes no cycle";
      element(button, "span", `weight ${weight}, ${why}`);
      const gap = (i) => (length > back.length && i === back.length / 2 ? "… → " : "");
      if (length > 1) element(button, "span", `${names[from]} → ${back.map((node, i) => gap(i) + names[node]).join(" → ")}`);
      const steps = back.slice(1).map((node, i) => between(["link", "skip"], back[i], node).shape);
      const cycle = [between(["cut"], from, to).shape, ...steps, ...[from, to, ...back].map((node) => boxes[node])];
      button.onpointerenter = () => light(cycle);
      button.onfocus = button.onclick = () => {
        light(cycle);
        cycle[0].scrollIntoView({ block: "nearest", inline: "nearest" });
      };
      button.onpointerleave = button.onblur = () => light([]);
    }
  }

  function note({ whole, names, cuts, facts }) {
    if (whole) {
      const alone = facts.nodes - names.length;
      const left = [facts.removed_weak && count(facts.removed_weak, "weak edge"), alone && count(alone, "isolated node")];
      const omitted = left.some(Boolean) ? ` Not drawn: ${left.filter(Boolean).join(" and ")}.` : "";
      return (names.length ? "By levels: every kept edge points down." : "There is no edge to draw.") + omitted;
    }
    if (!cuts.length) return "Too large to draw whole, and no edge between two nodes was cut for a cycle.";
    return `Too large to draw whole. Shown: the ${count(cuts.length, "heaviest cut")}, each with a shortest cycle. A dotted line stands for a longer path.`;
  }

  document.addEventListener("click", async ({ target }) => {
    if (target === dialog) dialog.close(); // the backdrop
    const row = target.closest("[data-row]")?.dataset.row;
    if (row === undefined) return;
    const graph = (await (drawings ??= embedded("drawings"))).find((it) => it.row === Number(row));
    const { name, nodes, kept, removed_cycle: cut, removed_self_loop: loops } = graph.facts;
    byId("viewed").textContent = name;
    byId("facts").textContent = [
      count(nodes, "node"), `${count(kept, "edge")} kept`, `${cut.toLocaleString("en")} cut for cycles`,
      loops && count(loops, "self-loop"),
    ].filter(Boolean).join(", ") + `. ${note(graph)}`;
    canvas.replaceChildren();
    list.replaceChildren();
    light([]);
    byId("picture").hidden = !graph.names.length;
    list.hidden = !graph.cuts.length;
    if (graph.names.length) draw(graph);
    dialog.showModal();
    const frame = canvas.parentNode;
    frame.scrollTo((frame.scrollWidth - frame.clientWidth) / 2, 0);
    list.scrollTo(0, 0);
  });
  byId("close").addEventListener("click", () => dialog.close());
}
