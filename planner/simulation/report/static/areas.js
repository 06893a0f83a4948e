// Maps whose areas are shaded by a difference: blue below zero, and orange above.

const [BELOW, ABOVE] = [["#a6cbe3", "#5b9fd0", "#1a5fa8"], ["#f6c58f", "#e98a35", "#b3450c"]];
const signed = (value) => `${value > 0 ? "+" : ""}${rounded(value)}`;

/** Fills an area, or a disc if it has no outline. */
function fillArea(pen, project, area, colour) {
  const path = new Path2D();
  for (const ring of area.rings) {
    const own = new Path2D();
    for (const point of pointsOf(ring)) own.lineTo(...project(point));
    own.closePath();
    path.addPath(own);
  }
  if (!area.rings.length) path.arc(...project(area), 8, 0, 2 * Math.PI);
  Object.assign(pen, { fillStyle: colour ?? colours.line, globalAlpha: colour ? 0.75 : 0.45, strokeStyle: colours.map, lineWidth: 0.7 });
  pen.fill(path, "evenodd");
  pen.stroke(path);
  pen.globalAlpha = 1;
}

/** Each area has x, y, rings, a text and a value, which is 0 if it is not clear. `words` name below, above and unclear. */
function shadeAreas(section, view, areas, unit, words, leastStep = 0) {
  const sizes = areas.map(({ value }) => Math.abs(value)).filter(Boolean).sort((a, b) => a - b);
  const step = Math.max(Number(((sizes[Math.floor(0.9 * sizes.length)] ?? 3) / 3).toPrecision(1)), leastStep);
  const pen = view.begin(), project = view.camera.projection();
  view.drawRoads();
  for (const area of areas) {
    const shade = Math.min(Math.floor(Math.abs(area.value) / step), 2), [x, y] = project(area);
    fillArea(pen, project, area, area.value ? (area.value < 0 ? BELOW : ABOVE)[shade] : null);
    view.hits.push({ x, y, bonus: 25, text: area.text });
  }
  view.drawPlaces(pen);
  const spans = [`under ${figure(step)}`, `${figure(step)} to ${figure(2 * step)}`, `over ${figure(2 * step)} ${unit}`];
  const side = (word, shades) => [[word], ...shades.map((colour, shade) => [spans[shade], swatch(colour)])];
  showLegend(section, [...side(words[0], BELOW), ...side(words[1], ABOVE), [words[2], swatch(colours.line)], ...PLACES_LEGEND]);
}

const outlineOf = (areas) => areas.flatMap((area) => [area, ...area.rings.flatMap(pointsOf)]);
