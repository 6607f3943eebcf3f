// Sugiyama's layered layout. The kept edges decide the levels; every edge gets a bend on each level
// that it crosses, so that it passes between the nodes. Returns the nodes, each edge's points from
// its source to its target, and the size.
function layOut(widths, edges) {
  const MARGIN = 28, SWEEPS = 12;
  const nodes = widths.map((width) => ({ width, level: 0, above: [], below: [] }));
  const kept = edges.filter((edge) => !edge.cut);
  for (let moved = true; moved; ) {
    moved = false;
    for (const { from, to } of kept) {
      if (nodes[to].level > nodes[from].level) continue;
      nodes[to].level = nodes[from].level + 1;
      moved = true;
    }
  }
  const levels = [];
  const enter = (point) => ((levels[point.level] ??= []).push(point), point);
  nodes.forEach(enter);
  const routes = edges.map(({ from, to }) => {
    const source = nodes[from], target = nodes[to], step = Math.sign(target.level - source.level);
    const route = [source];
    for (let level = source.level + step; level !== target.level; level += step) {
      route.push(enter({ width: 0, level, above: [], below: [] }));
    }
    route.push(target);
    for (let i = 1; step && i < route.length; i++) {
      const [upper, lower] = step > 0 ? [route[i - 1], route[i]] : [route[i], route[i - 1]];
      upper.below.push(lower);
      lower.above.push(upper);
    }
    return route;
  });

  // As near to its wish as each point can be without overlap: blocks that collide are merged.
  function place(level) {
    const blocks = [];
    let offset = 0;
    level.forEach((point, i) => {
      const left = level[i - 1];
      if (left) offset += (left.width + point.width) / 2 + (left.width || point.width ? 18 : 11);
      point.offset = offset;
      const block = { sum: point.wish - offset, points: [point] };
      const mean = ({ sum, points }) => sum / points.length;
      while (blocks.length && mean(blocks.at(-1)) >= mean(block)) {
        const last = blocks.pop();
        block.sum += last.sum;
        block.points = last.points.concat(block.points);
      }
      blocks.push(block);
    });
    for (const { sum, points } of blocks) for (const point of points) point.x = sum / points.length + point.offset;
  }

  function sweep(order, neighbours, reorder) {
    for (const level of order) {
      for (const point of level) {
        const near = neighbours(point);
        point.wish = near.length ? near.reduce((sum, other) => sum + other.x, 0) / near.length : point.x ?? 0;
      }
      if (reorder) level.sort((a, b) => a.wish - b.wish);
      place(level);
    }
  }

  sweep(levels, () => [], false);
  for (let i = 0; i < SWEEPS; i++) {
    sweep(levels, (point) => point.above, true);
    sweep([...levels].reverse(), (point) => point.below, true);
  }
  for (let i = 0; i < SWEEPS; i++) sweep(levels, (point) => [...point.above, ...point.below], false);

  const left = Math.min(...levels.map(([first]) => first.x - first.width / 2)) - MARGIN;
  const right = Math.max(...levels.map((level) => level.at(-1).x + level.at(-1).width / 2)) + MARGIN;
  const rise = Math.max(54, Math.min(90, 560 / levels.length));
  for (const point of levels.flat()) {
    point.x -= left;
    point.y = MARGIN + rise * point.level;
  }
  return { nodes, routes, width: right - left, height: 2 * MARGIN + rise * (levels.length - 1) };
}
