// Line charts, by default of shares, with a line for each policy or scenario. Dashes differ as well as colours.

const percent = (share, digits = 1) => `${(100 * share).toFixed(digits)}%`;
const rounded = (value) => figure(Number(value.toPrecision(3)));
const tintOf = (number) => colours.fleet[number % colours.fleet.length];
const DASHES = [[], [8, 5], [2, 4], [12, 4, 2, 4]];

function strokeSeries(pen, points, number) {
  trace(pen, points);
  pen.setLineDash(DASHES[(number + (number >> 3)) % DASHES.length]);
  paint(pen, null, tintOf(number), 2.2);
  pen.setLineDash([]);
}

/** Round values that span the range. */
function ticksOf(low, high, leastStep = 0) {
  const rough = Math.max((high - low) / 7, leastStep), power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((size) => size >= rough);
  const first = Math.floor(low / step + 1e-9), last = Math.max(Math.ceil(high / step - 1e-9), first + 1);
  return Array.from({ length: last - first + 1 }, (_, i) => (first + i) * step);
}

/** Each series has a name and points of x, y and perhaps an interval. `marks` (upright lines) and `ticks` are each an x and a label. */
function drawChart(section, series, { marks, xTitle, yTitle, whole, heading, label, ticks, margin = whole ? 0.5 : 0 }) {
  const canvas = section.querySelector(".chart canvas"), { clientWidth: width, clientHeight: height } = canvas;
  const pen = prepare(canvas, width, height), all = series.flatMap(({ points }) => points);
  const xs = [...new Set(all.map(({ x }) => x))].sort((a, b) => a - b);
  const [from, to] = xs.length ? [xs[0] - margin, xs.at(-1) + margin] : [0, 1];
  const levels = ticksOf(Math.min(...all.map(({ y, interval }) => interval?.[0] ?? y), 0), Math.max(...all.map(({ y, interval }) => interval?.[1] ?? y), 0.001));
  const across = (x) => 58 + (width - 68) * (x - from) / (to - from), up = (y) => height - 42 - (height - 62) * (y - levels[0]) / (levels.at(-1) - levels[0]);
  const small = { weight: 400, size: 12 };
  for (const level of levels) {
    trace(pen, [[across(from), up(level)], [across(to), up(level)]]);
    paint(pen, null, level || !levels[0] ? colours.line : colours.muted);
    write(pen, label?.(level) ?? `${figure(100 * level)}%`, across(from) - 6, up(level), colours.muted, { ...small, align: "right" });
  }
  const round = whole && xs.length < 14 ? xs : ticksOf(from, to, whole ? 1 : 0).filter((tick) => tick >= from && tick <= to);
  for (const [x, text] of ticks ?? round.map((own) => [own, figure(own)])) write(pen, text, across(x), up(levels[0]) + 12, colours.muted, small);
  write(pen, xTitle, across((from + to) / 2), height - 10, colours.muted, small);
  drawAt(pen, 8, up((levels[0] + levels.at(-1)) / 2), 1, () => {
    pen.rotate(-Math.PI / 2);
    write(pen, yTitle, 0, 0, colours.muted, small);
  });
  for (const [x, label] of marks.filter(([x]) => x >= from && x <= to)) {
    trace(pen, [[across(x), up(0)], [across(x), 16]]);
    paint(pen, null, colours.node);
    write(pen, label, Math.min(across(x), width - 20), 8, colours.muted, { weight: 400 });
  }
  series.forEach(({ points }, number) => {
    const shifted = (x) => across(x) + (all.some(({ interval }) => interval) ? 4 * (number - (series.length - 1) / 2) : 0); // so that bars show
    strokeSeries(pen, points.map(({ x, y }) => [shifted(x), up(y)]), number);
    for (const { x, y, interval } of whole ? points : []) {
      disc(pen, shifted(x), up(y), 3);
      paint(pen, tintOf(number));
      trace(pen, (interval ?? []).map((end) => [shifted(x), up(end)]));
      paint(pen, null, tintOf(number), 1.5);
    }
  });
  showLegend(section, series.map(({ name }, number) => [name, (brush) => strokeSeries(brush, [[-15, 0], [15, 0]], number)]));

  canvas.onpointermove = (event) => {
    const gap = (x) => Math.abs(across(x) - event.offsetX), x = xs.reduce((best, other) => (gap(other) < gap(best) ? other : best), xs[0]);
    const rows = series.flatMap(({ name, points }) => points.filter((point) => point.x === x).map(({ y }) => `${name}: ${(label ?? percent)(y)}`));
    showTip(rows.length && [heading(x), ...rows].join("\n"), event);
  };
  canvas.onpointerleave = () => showTip();
}

const swatch = (colour) => (pen) => { disc(pen, 6, 0, 6); paint(pen, colour); };

function showLegend(section, entries) {
  section.querySelector(".legend").replaceChildren(...entries.map(([name, draw]) => element("li", "", ...draw ? [icon(34, 24, draw)] : [], name)));
}

function drawCurves(section, { policies, priorities, curves: { minutes, shares } }) {
  const choice = section.querySelector("select").selectedIndex;
  const targets = new Set((choice ? [priorities[choice - 1]] : priorities).map(([, target]) => target));
  drawChart(section, policies.map((name, number) => ({ name, points: shares[number][choice].map((y, i) => ({ x: minutes[i], y })) })), {
    marks: [...targets].map((target) => [target, `${figure(target)} min`]), xTitle: "Minutes from the call; lines mark the targets", yTitle: "Calls reached",
    heading: (x) => `Reached within ${figure(x)} min`,
  });
}

function drawSizes(section, { policies, sizes, fleet }) {
  const pointsFor = (name) => sizes.filter((row) => row.policy === name).map(
    (row) => ({ x: row.ambulances, y: row.late_fraction, interval: row.late_fraction_ci }));
  drawChart(section, policies.map((name) => ({ name, points: pointsFor(name) })), {
    marks: [[fleet, "today"]], xTitle: "Ambulances", yTitle: "Late calls", whole: true, heading: (x) => `Late with ${counted(x, "ambulance")}`,
  });
}
