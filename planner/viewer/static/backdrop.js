// The part of the map that does not move: demand, roads and locations.

/** Pixels between neighbouring locations, were they spread evenly. */
function spacingOf(run, camera) {
  const { width, height } = camera.box, longer = Math.max(width, height);
  if (!longer) return 200;
  return camera.scale * Math.sqrt(longer * Math.max(Math.min(width, height), longer / run.nodes.length) / run.nodes.length);
}

/** A real map, with its bends. */
function drawStreets(pen, run, project, spacing) {
  run.lines ??= [
    ...run.streets.map(({ points, tail, head }) => (tail ? [tail, ...points, head] : points)),
    ...run.roads.filter(({ tail, head }) => !run.bends.has(`${tail.id} ${head.id}`)).map(({ tail, head }) => run.way(tail, head)),
  ];
  pen.lineWidth = spacing > 25 && !run.posts ? 2 : 1;
  for (const line of run.lines) {
    trace(pen, line.map(project));
    pen.stroke();
  }
}

function drawBackdrop(pen, run, camera, showDemand) {
  const project = camera.projection(), spacing = spacingOf(run, camera), { width, height } = camera;
  const points = run.nodes.map(project);
  const sides = points.map(([x, y]) => (x < -40) | (x > width + 40) << 1 | (y < -40) << 2 | (y > height + 40) << 3);
  const nodes = run.nodes.filter((node) => !sides[node.id]);
  const roads = run.roads.filter(({ tail, head }) => !(sides[tail.id] & sides[head.id]));

  // Where roads would black the map out, they fade, and those that merely cross the view fade most.
  const near = roads.filter(({ tail, head }) => !sides[tail.id] || !sides[head.id]);
  const pixels = ({ tail, head }) => Math.hypot(tail.x - head.x, tail.y - head.y) * project.scale;
  const inkOf = (some) => some.reduce((ink, road) => ink + Math.min(pixels(road), width), 1) / (width * height);
  const strength = (some) => Math.min(1, Math.max(0.16 / inkOf(some), 0.016));
  const [faint, strong] = [strength(roads), strength(near)];
  pen.strokeStyle = colours.road;
  pen.lineWidth = inkOf(roads) < 0.03 ? 2 : 1;
  if (run.streets.length) drawStreets(pen, run, project, spacing);
  for (const { tail, head } of run.streets.length ? [] : roads) {
    pen.globalAlpha = sides[tail.id] && sides[head.id] ? faint : strong;
    trace(pen, [points[tail.id], points[head.id]]);
    pen.stroke();
  }
  pen.globalAlpha = Math.max(strong, 0.3);
  for (const road of roads) {
    if (road.back !== null || pixels(road) < 16 || (spacing < 14 && roads.length > 2000)) continue;
    const [[x, y], [toX, toY]] = restOf(run.way(road.tail, road.head), 0.58).map(project);
    pen.beginPath();
    traceArrow(pen, x, y, Math.atan2(toY - y, toX - x), spacing > 60 ? 7 : 4.5);
    paint(pen, colours.node);
  }

  if (run.posts) return run.posts.draw(pen, project, points, sides, spacing, showDemand);
  if (showDemand) {
    const most = run.nodes.reduce((high, node) => Math.max(high, node.demand), 0) || 1;
    pen.globalAlpha = 0.17;
    for (const node of nodes) {
      disc(pen, ...points[node.id], Math.sqrt(node.demand / most) * Math.min(spacing * 0.3 + 1, 28));
      paint(pen, colours.demand);
    }
  }
  pen.globalAlpha = Math.min(spacing / 25, 1);
  for (const node of nodes) {
    disc(pen, ...points[node.id], Math.min(Math.max(spacing / 20, 0.9), 4));
    paint(pen, colours.node);
  }
  pen.globalAlpha = 1;
}
