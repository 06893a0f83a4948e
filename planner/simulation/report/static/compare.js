// The report of a comparison: the change by hour, and a map of who gains and who loses.

const [hours, areas] = ["hours", "areas"].map(byId);
const MEASURES = [
  { key: "mean_response_min", name: "Mean response", unit: "min", scale: 1 },
  { key: "late_fraction", name: "Late share", unit: "points", scale: 100 },
];
const camera = new Camera(() => drawAreas()), view = new StreetView(study, camera, 0, () => drawAreas());

const measureOf = (section) => MEASURES[section.querySelector("h2 select").selectedIndex];

function describe(part, { key, unit, scale }) {
  const ends = part[`${key}_ci`]?.map((end) => signed(scale * end)).join(" to ");
  return part[key] === null ? "no calls" : `${signed(scale * part[key])} ${unit}${ends ? ` (${ends})` : ""}`;
}

function drawHours() {
  const { key, name, unit, scale } = measureOf(hours);
  const pointOf = (part) => ({ x: part.hour, y: scale * part[key], interval: part[`${key}_ci`]?.map((end) => scale * end) });
  const series = study.differences.map((row, number) => (
    { name: study.policies[number], points: row.by_hour.filter((part) => part[key] !== null).map(pointOf) }));
  drawChart(hours, series, {
    marks: [], xTitle: "Hour of the call", yTitle: `${name}, ${unit}`, whole: true, label: signed,
    heading: (hour) => `Calls from ${hour}:00 to ${hour + 1}:00`,
  });
}

function drawAreas() {
  const measure = measureOf(areas), { key, unit, scale } = measure, parts = study.differences[view.policy].by_area;
  const isClear = (part) => part[key] && (part[`${key}_ci`] ?? [1, 1]).reduce((low, high) => low * high) > 0;
  const shaded = parts.map((part, number) => (part.calls || part.base_calls) && {
    ...study.areas[number], value: isClear(part) ? scale * part[key] : 0,
    text: () => `${part.area}: ${describe(part, measure)}\n${figure(part.calls / study.days)} calls a day`,
  });
  shadeAreas(areas, view, shaded.filter(Boolean), unit, ["Gains:", "Loses:", "No clear change"]);
  const callsWhere = (sign) => parts.filter((part) => isClear(part) && sign * part[key] > 0).reduce((sum, part) => sum + part.calls, 0);
  const all = parts.reduce((sum, part) => sum + part.calls, 0) || 1;
  view.note.textContent = `Clear gain for ${percent(callsWhere(-1) / all, 0)} of calls, loss for ${percent(callsWhere(1) / all, 0)}`;
}

for (const section of [hours, areas]) offer(section, MEASURES.map(({ name }) => name));
areas.querySelector(".columns").append(view.element);
areas.querySelector(".by").textContent = `By ${study.zoning}.`;
keepDrawn(() => {
  drawHours();
  view.frame(outlineOf(study.areas));
  drawAreas();
});
