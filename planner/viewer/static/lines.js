// Sorted lists and broken lines.

/** How many of the sorted items have a key of at most the value. */
function countUpTo(items, value, key = (item) => item) {
  let low = 0, high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (key(items[middle]) <= value) low = middle + 1; else high = middle;
  }
  return low;
}

/** The value at x of the broken line through the points (xs, ys). */
function interpolate(xs, ys, x) {
  const i = Math.max(countUpTo(xs, x) - 1, 0);
  return i + 1 < xs.length && x > xs[i] ? ys[i] + (ys[i + 1] - ys[i]) * (x - xs[i]) / (xs[i + 1] - xs[i]) : ys[i];
}

const pointsOf = (xy) => Array.from({ length: xy.length / 2 }, (_, i) => ({ x: xy[2 * i], y: xy[2 * i + 1] }));

/** The length of a line up to each of its points. */
function alongOf(points) {
  const along = [0];
  for (let i = 1; i < points.length; i++) {
    along.push(along[i - 1] + Math.hypot(points[i].x - points[i - 1].x, points[i].y - points[i - 1].y));
  }
  return along;
}

/** What is left of a line after a share of its length. */
function restOf(points, share) {
  const along = alongOf(points), done = share * along.at(-1);
  const [x, y] = ["x", "y"].map((axis) => interpolate(along, points.map((point) => point[axis]), done));
  return [{ x, y }, ...points.slice(Math.min(countUpTo(along, done), points.length - 1))];
}
