// The symbols, each drawn around (0, 0). Severity shows in shape, digit and lightness, so hue is never needed.

const colours = {}; // the current theme
const FONT = 'system-ui, -apple-system, "Segoe UI", Roboto, sans-serif';

function applyTheme(palette, dark) {
  const theme = dark ? "dark" : "light", { style } = document.documentElement;
  Object.assign(colours, palette[theme], { fleet: palette.fleet });
  style.colorScheme = theme;
  for (const [name, colour] of Object.entries(palette[theme])) style.setProperty(`--${name}`, colour);
}

/** Sizes a canvas for the screen's pixels, clears it, and returns a context that counts in CSS pixels. */
function prepare(canvas, width, height, ratio = Math.min(devicePixelRatio, 2)) {
  const [across, down] = [width, height].map((side) => Math.max(Math.round(side * ratio), 1));
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  const pen = canvas.getContext("2d");
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.clearRect(0, 0, width + 1, height + 1);
  pen.lineJoin = pen.lineCap = "round";
  return pen;
}

function drawAt(pen, x, y, scale, draw) {
  pen.save();
  pen.translate(x, y);
  pen.scale(scale, scale);
  draw(pen);
  pen.restore();
}

function paint(pen, fill, stroke, width = 1) {
  if (fill) { pen.fillStyle = fill; pen.fill(); }
  if (stroke) { pen.strokeStyle = stroke; pen.lineWidth = width; pen.stroke(); }
}

function trace(pen, points, closed = false) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  if (closed) pen.closePath();
}

function disc(pen, x, y, radius) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
}

function write(pen, text, x, y, colour, { size = 11, weight = 700, align = "center", halo } = {}) {
  Object.assign(pen, { font: `${weight} ${size}px ${FONT}`, textAlign: align, textBaseline: "middle" });
  if (halo) { pen.strokeStyle = halo; pen.lineWidth = 3; pen.strokeText(text, x, y); }
  pen.fillStyle = colour;
  pen.fillText(text, x, y);
}

/** In the middle, as names often differ only at the end. */
const shortened = (text, most) => (text.length > most ? `${text.slice(0, (most - 1) >> 1)}…${text.slice(-(most >> 1))}` : text);

/** Priority 0 stands for a patient whose severity is not known. */
function drawPatient(pen, priority, digit = true) {
  if (priority === 3) trace(pen, [[0, -11], [10.5, 8], [-10.5, 8]], true);
  else if (priority === 2) trace(pen, [[0, -10], [10, 0], [0, 10], [-10, 0]], true);
  else disc(pen, 0, 0, 8);
  paint(pen, colours[`priority${priority}`], colours.outline, 1.1);
  if (digit && priority) write(pen, priority, 0, priority === 3 ? 2.5 : 0.7, colours[`onPriority${priority}`]);
}

function drawHospital(pen) {
  pen.beginPath();
  pen.roundRect(-10, -10, 20, 20, 4);
  paint(pen, colours.hospital, colours.map, 1.5);
  write(pen, "H", 0, 0.8, colours.onHospital, { size: 13 });
}

/** A flag on a place to which the goal sends someone. */
function drawDestination(pen) {
  trace(pen, [[0, 0], [0, -15], [11, -11], [0, -7]]);
  paint(pen, null, colours.map, 4);
  paint(pen, colours.hospital, colours.hospital, 1.6);
}

/** What fits on a van: a short name, or the number that a long one ends with. */
const signOf = (name) => (name.length <= 3 ? name : /\d{1,3}$/.exec(name)?.[0] ?? "+");

/** The signs of a fleet. Where those would be alike, the ends of the names are used if they tell all apart. */
function signsOf(names) {
  const signs = names.map(signOf), ends = names.map((name) => name.slice(-3).replace(/^\D+(?=\d)/, ""));
  const numbers = signs.filter((sign) => sign !== "+");
  return new Set(numbers).size < numbers.length && new Set(ends).size === names.length ? ends : signs;
}

/** A van, hollow when empty. `priority` is the highest aboard, and `facing` is 1 for right or -1 for left. */
function drawVehicle(pen, name, priority, facing = 1, loaded = Boolean(priority)) {
  const body = [[-17, -9], [8, -9], [12, -2.5], [17, -0.5], [17, 7], [-17, 7]].map(([x, y]) => [x * facing, y]);
  trace(pen, body, true);
  paint(pen, null, colours.map, 5);
  paint(pen, loaded ? colours.ambulance : colours.card, colours.ambulance, 2);
  for (const x of [-9.5, 9.5]) {
    disc(pen, x, 8, 3);
    paint(pen, colours.text, colours.map, 1);
  }
  const ink = loaded ? colours.onAmbulance : colours.ambulance;
  const sign = signOf(name);
  write(pen, sign, -3 * facing, -1, ink, { size: sign === "+" ? 15 : 10.5 });
  if (loaded) drawAt(pen, -16 * facing, -10, 0.72, () => drawPatient(pen, priority));
}

/** Seen from the side, or from above. */
function drawAircraft(pen, kind, facing) {
  pen.scale(facing, 1);
  if (kind === "plane") {
    const half = [[17, 0], [13, 3], [4, 3], [-4, 16], [-8, 16], [-4, 3], [-12, 2], [-16, 7], [-18, 7], [-16, 0]];
    trace(pen, [...half, ...half.map(([x, y]) => [x, -y]).reverse()], true);
    return paint(pen, colours.ambulance, colours.card, 1.5);
  }
  trace(pen, [[15, 3], [11, -4], [0, -5], [-4, -1], [-14, -2], [-17, -7], [-19, -7], [-17, 1], [-4, 3], [0, 8], [12, 8]], true);
  paint(pen, colours.ambulance, colours.card, 1.5);
  trace(pen, [[-10, -9], [5, -9], [5, -5], [5, -9], [20, -9]]);
  paint(pen, null, colours.text, 1.8);
}

/** Adds an arrowhead to the current path. */
function traceArrow(pen, x, y, angle, size) {
  for (const [i, turn] of [0, 2.5, -2.5].entries()) {
    pen[i ? "lineTo" : "moveTo"](x + size * Math.cos(angle + turn), y + size * Math.sin(angle + turn));
  }
  pen.closePath();
}

const ROUTE_STYLES = {
  carry: { colour: "ambulance", dash: [], width: 3.5 },
  fetch: { colour: "ambulance", dash: [7, 6], width: 2.5 },
  post: { colour: "muted", dash: [0.1, 6], width: 2.8 },
  later: { colour: "fetch", dash: [], width: 8 },
};

function drawRoute(pen, points, purpose, scale = 1) {
  const { colour, dash, width } = ROUTE_STYLES[purpose];
  trace(pen, [...points].reverse()); // from the far end, so that the dashes stand still
  pen.setLineDash(dash);
  paint(pen, null, colours[colour], width * scale);
  pen.setLineDash([]);
}

function icon(width, height, draw) {
  const canvas = document.createElement("canvas");
  canvas.style.cssText = `width: ${width}px; height: ${height}px`;
  drawAt(prepare(canvas, width, height, 2), width / 2, height / 2, 1, draw);
  return canvas;
}
