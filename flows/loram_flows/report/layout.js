// A layered layout in the manner of Sugiyama, Tagawa and Toda (1981).
//
// The kept edges decide each node's level. An edge gets a bend on each level that it crosses, so
// that it passes between the nodes. Nodes and bends are both "points": sweeps over the levels move
// each point towards the mean of its neighbours, which removes most crossings.

const LAYOUT = {
  margin: 28,
  sweeps: 12, // more untangle a little more, and take longer
  gapBesideNode: 18,
  gapBetweenBends: 11,
  preferredHeight: 560, // the distance between levels aims at this, within the next two
  minLevelDistance: 54,
  maxLevelDistance: 90,
};

// Takes each node's width, and edges as { from, to, isRemoved }. Returns the nodes with their x and y,
// each edge's route as the points from its source to its target, and the size of the whole.
function layOut(widths, edges) {
  const nodes = widths.map((width) => newPoint(width, 0));
  assignLevels(nodes, edges.filter((edge) => !edge.isRemoved));
  const routes = edges.map((edge) => routeBetween(nodes[edge.from], nodes[edge.to]));
  const bends = routes.flatMap((route) => route.slice(1, -1));

  const levels = [];
  for (const point of [...nodes, ...bends]) {
    levels[point.level] ??= [];
    levels[point.level].push(point);
  }
  arrange(levels);
  return { nodes, routes, ...fitToFrame(levels) };
}

function newPoint(width, level) {
  return { width, level, x: 0, y: 0, wantedX: 0, above: [], below: [] };
}

// Pushes each edge's target below its source, until all are. That ends, as the edges form a DAG.
function assignLevels(nodes, keptEdges) {
  let moved = true;
  while (moved) {
    moved = false;
    for (const { from, to } of keptEdges) {
      if (nodes[to].level <= nodes[from].level) {
        nodes[to].level = nodes[from].level + 1;
        moved = true;
      }
    }
  }
}

// Makes the bends between two nodes, and tells each point on the way of its neighbours.
function routeBetween(source, target) {
  if (source.level === target.level) {
    return [source, target];
  }
  const step = Math.sign(target.level - source.level);
  const route = [source];
  for (let level = source.level + step; level !== target.level; level += step) {
    route.push(newPoint(0, level));
  }
  route.push(target);

  const downwards = step > 0 ? route : [...route].reverse();
  for (let i = 1; i < downwards.length; i++) {
    downwards[i - 1].below.push(downwards[i]);
    downwards[i].above.push(downwards[i - 1]);
  }
  return route;
}

// Gives every point its x: first the order within each level, and then straighter edges.
function arrange(levels) {
  const bottomUp = [...levels].reverse();
  levels.forEach(placeWithoutOverlap);
  for (let i = 0; i < LAYOUT.sweeps; i++) {
    sweep(levels, (point) => point.above, { reorder: true });
    sweep(bottomUp, (point) => point.below, { reorder: true });
  }
  for (let i = 0; i < LAYOUT.sweeps; i++) {
    sweep(levels, (point) => [...point.above, ...point.below], { reorder: false });
  }
}

function sweep(levels, neighboursOf, { reorder }) {
  for (const level of levels) {
    for (const point of level) {
      const neighbours = neighboursOf(point);
      const sum = neighbours.reduce((total, neighbour) => total + neighbour.x, 0);
      point.wantedX = neighbours.length > 0 ? sum / neighbours.length : point.x;
    }
    if (reorder) {
      level.sort((a, b) => a.wantedX - b.wantedX);
    }
    placeWithoutOverlap(level);
  }
}

// Puts a level's points, in their order, near to where they want to be. Pushing those that collide
// to the right makes room, and so does pushing them to the left. The mean of the two is balanced.
function placeWithoutOverlap(level) {
  const offsets = [0]; // from the first point, if the level were packed as tightly as is allowed
  for (let i = 1; i < level.length; i++) {
    const widths = level[i - 1].width + level[i].width;
    const gap = widths > 0 ? LAYOUT.gapBesideNode : LAYOUT.gapBetweenBends;
    offsets.push(offsets[i - 1] + (widths / 2 + gap));
  }
  const shifts = level.map((point, i) => point.wantedX - offsets[i]);
  level.forEach((point, i) => {
    const toRight = Math.max(...shifts.slice(0, i + 1));
    const toLeft = Math.min(...shifts.slice(i));
    point.x = offsets[i] + (toRight + toLeft) / 2;
  });
}

// Moves the points into a frame whose corner is at (0, 0), and returns its size.
function fitToFrame(levels) {
  const points = levels.flat();
  const left = Math.min(...points.map((point) => point.x - point.width / 2)) - LAYOUT.margin;
  const right = Math.max(...points.map((point) => point.x + point.width / 2)) + LAYOUT.margin;
  const levelDistance = clamp(
    LAYOUT.preferredHeight / levels.length,
    LAYOUT.minLevelDistance,
    LAYOUT.maxLevelDistance,
  );
  for (const point of points) {
    point.x -= left;
    point.y = LAYOUT.margin + levelDistance * point.level;
  }
  return { width: right - left, height: 2 * LAYOUT.margin + levelDistance * (levels.length - 1) };
}

function clamp(value, low, high) {
  return Math.max(low, Math.min(high, value));
}
