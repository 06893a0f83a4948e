// The data of a report, and its switch between the light and the dark theme.

const byId = (id) => document.getElementById(id);
const study = JSON.parse(byId("data").textContent);
const drawers = [];
let dark = matchMedia("(prefers-color-scheme: dark)").matches;

function drawAll() {
  applyTheme(study.palette, dark);
  byId("dark").setAttribute("aria-pressed", dark);
  for (const draw of drawers) draw();
}

/** Fills the menu in a section's heading. It is hidden if there is no choice. */
function offer(section, names) {
  const menu = section.querySelector("h2 select");
  menu.append(...names.map((name) => new Option(name)));
  return Object.assign(menu, { hidden: names.length < 2, onchange: drawAll });
}

/** Draws a part of the page now, and again whenever the theme, a menu or the size of the window changes. */
function keepDrawn(draw) {
  drawers.push(draw);
  draw();
}

byId("dark").onclick = () => { dark = !dark; drawAll(); };
addEventListener("resize", drawAll);
drawAll();
