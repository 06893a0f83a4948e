// Puts the report together.

const byId = (id) => document.getElementById(id);
const study = JSON.parse(byId("data").textContent);
const lateMaps = new LateMaps(byId("late"), study), day = new Day(byId("day"), study);
const priorityMenu = byId("curves").querySelector("select");
let dark = matchMedia("(prefers-color-scheme: dark)").matches;

function drawAll() {
  applyTheme(study.palette, dark);
  byId("dark").setAttribute("aria-pressed", dark);
  drawCurves(byId("curves"), study);
  if (study.sizes.length) drawSizes(byId("sizes"), study);
  lateMaps.resize();
  day.resize();
}

priorityMenu.append(new Option("All calls"), ...study.priorities.map(([name]) => new Option(name)));
Object.assign(priorityMenu, { hidden: study.priorities.length < 2, onchange: drawAll });
byId("sizes").hidden = !study.sizes.length;
byId("dark").onclick = () => { dark = !dark; drawAll(); };
drawAll();
addEventListener("resize", drawAll);
