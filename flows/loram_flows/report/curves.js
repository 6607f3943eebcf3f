// The SVG path of an edge, along the route that layout.js gave it. Lengths are in pixels.

const NODE_HALF_HEIGHT = 11;
const NODE_CORNER_RADIUS = 7;
const CURVES = {
  straightRun: 6, // an edge is vertical this far before its arrowhead and on each side of a bend
  fanOut: 10, // an edge leaves a node's centre by its sideways distance, divided by this
  cutOffset: 8, // a cut lies this far beside the kept edge that it opposes
  archHeight: 30, // of the control point of an edge within one level
};

function edgePath(route, isCut) {
  const source = route[0];
  const target = route.at(-1);
  if (source === target) { // a small loop on the node's right side
    return `M${source.x + source.width / 2 - 2} ${source.y - 5}c22 -14 22 24 2 10`;
  }
  if (source.y === target.y) { // an arch above the level
    const distance = target.x - source.x;
    const top = source.y - NODE_HALF_HEIGHT;
    return `M${source.x} ${top}q${distance / 2} ${-CURVES.archHeight} ${distance} 0`;
  }

  const direction = Math.sign(target.y - source.y); // 1 is down
  const run = direction * CURVES.straightRun;
  const start = attachment(source, route[1], direction, isCut);
  const tip = attachment(target, route.at(-2), -direction, isCut);

  const waypoints = [];
  for (const bend of route.slice(1, -1)) {
    waypoints.push({ x: bend.x, y: bend.y - run }, { x: bend.x, y: bend.y + run });
  }
  waypoints.push({ x: tip.x, y: tip.y - run });

  // Each piece is an S-curve that starts and ends vertically.
  let path = `M${start.x} ${start.y}`;
  let previous = start;
  for (const point of waypoints) {
    const middle = (previous.y + point.y) / 2;
    path += `C${previous.x} ${middle} ${point.x} ${middle} ${point.x} ${point.y}`;
    previous = point;
  }
  return `${path}V${tip.y}`;
}

// Where an edge towards `next` meets a node's lower side (1) or upper side (-1).
function attachment(node, next, side, isCut) {
  const reach = node.width / 2 - NODE_CORNER_RADIUS;
  const lean = (next.x - node.x) / CURVES.fanOut + (isCut ? CURVES.cutOffset : 0);
  return { x: node.x + clamp(lean, -reach, reach), y: node.y + side * NODE_HALF_HEIGHT };
}
