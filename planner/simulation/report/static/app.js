// Puts the report of a simulation together.

const lateMaps = new LateMaps(byId("late"), study), day = new Day(byId("day"), study);

offer(byId("curves"), ["All calls", ...study.priorities.length > 1 ? study.priorities.map(([name]) => name) : []]);
byId("sizes").hidden = !study.sizes.length;
keepDrawn(() => {
  drawCurves(byId("curves"), study);
  if (study.sizes.length) drawSizes(byId("sizes"), study);
  lateMaps.resize();
  day.resize();
});
