// Puts the page together, and connects the controls.

const byId = (id) => document.getElementById(id);
const { palette, scenes } = JSON.parse(byId("data").textContent);
const runs = scenes.map((scene) => new Run(scene));
const switches = {
  untangle: scenes.every((scene) => scene.untangled.length), routes: true, demand: runs[0].knows.demand, coverage: false,
  dark: matchMedia("(prefers-color-scheme: dark)").matches,
};
const clock = new Clock(runs, redraw);
const camera = new Camera(() => views.forEach((view) => view.map.invalidate(true)));
const views = runs.map(makeView);
let frameRequest, addressTimer;

function makeView(run) {
  const section = byId("run").content.firstElementChild.cloneNode(true);
  byId("runs").append(section);
  const map = new MapView(section.querySelector(".map"), run, camera, switches, redraw);
  const focus = (vehicle) => {
    if (map.focus !== vehicle) redraw();
    map.focus = vehicle;
  };
  map.actors.onpointermove = map.actors.onclick = (event) => {
    const found = event.buttons ? undefined : map.find(event.offsetX, event.offsetY);
    showTip(found && details(map, found, clock.textTime), event);
    focus(found?.state?.vehicle);
  };
  map.actors.onpointerleave = (event) => {
    if (event.pointerType === "mouse") { showTip(); focus(undefined); }
  };
  section.querySelector(".in").onclick = () => camera.zoomBy(1.6);
  section.querySelector(".out").onclick = () => camera.zoomBy(1 / 1.6);
  section.querySelector(".fit").onclick = () => camera.fit();
  return { map, panel: new Panel(section, run, focus), timeline: new Timeline(byId("timelines"), run, clock, runs.length > 1) };
}

function redraw() {
  frameRequest ??= requestAnimationFrame(() => {
    frameRequest = undefined;
    if (clock.advance()) redraw();
    for (const { map, panel, timeline } of views) {
      map.draw(clock.pictureTime);
      panel.showNote(switches.untangle, switches.coverage && !map.coverage.tints.size);
      timeline.move();
    }
    showText();
  });
  if (!clock.playing) showText();
}

function showText() {
  const time = clock.textTime;
  const text = `${clock.timed ? "Time" : "Step"} ${figure(time)} of ${figure(clock.ticks.at(-1))}`;
  for (const { panel } of views) panel.show(time);
  byId("play").textContent = clock.playing ? "Pause" : "Play";
  byId("scrubber").value = clock.timed ? clock.target : Math.floor(clock.target);
  if (byId("now").value === text) return;
  if (byId("now").value) {
    showTip();
    // Browsers limit how often the address may change.
    addressTimer ??= setTimeout(() => {
      addressTimer = undefined;
      history.replaceState(null, "", `#step=${tidy(clock.textTime)}`);
    }, clock.playing ? 500 : 120);
  }
  byId("now").value = text;
  byId("scrubber").setAttribute("aria-valuetext", text);
}

function readAddress() {
  const time = Number(/^#(?:step=)?([\d.]+)$/.exec(location.hash)?.[1] ?? (runs[0].posts ? runs[0].end : 0));
  clock.jump(clock.placeOf(time || 0));
}

function restyle() {
  const { style } = document.documentElement;
  applyTheme(palette, switches.dark);
  for (const priority of [0, 1, 2, 3]) {
    style.setProperty(`--icon${priority}`, `url(${icon(24, 24, (pen) => drawPatient(pen, priority)).toDataURL()})`);
  }
  for (const [name, on] of Object.entries(switches)) byId(name).setAttribute("aria-pressed", on);
  drawLegends(runs, switches);
  resize();
}

function resize() {
  for (const { timeline } of views) timeline.draw(byId("timelines").offsetWidth);
  const { clientWidth: width, clientHeight: height } = views[0].map.element;
  for (const run of runs) run.arrange(switches.untangle, width / height);
  camera.frame(width, height, runs.flatMap((run) => run.inUse()));
  camera.makeRoom(views.flatMap(({ map }) => map.stacks()));
  for (const { map } of views) map.invalidate();
}

function toggle(name) {
  if (!byId(name).hidden) switches[name] = !switches[name];
  restyle();
}

function changeSpeed(by) {
  const menu = byId("speed");
  menu.selectedIndex = Math.min(Math.max(menu.selectedIndex + by, 0), menu.length - 1);
  clock.speed = Number(menu.value);
}

const KEYS = {
  " ": () => clock.play(),
  ArrowRight: (event) => clock.step(event.shiftKey ? 10 : 1),
  ArrowLeft: (event) => clock.step(event.shiftKey ? -10 : -1),
  ArrowUp: () => changeSpeed(1),
  ArrowDown: () => changeSpeed(-1),
  Home: () => clock.jump(0),
  End: () => clock.jump(clock.length),
  "+": () => camera.zoomBy(1.6),
  "=": () => camera.zoomBy(1.6),
  "-": () => camera.zoomBy(1 / 1.6),
  0: () => camera.fit(),
  u: () => toggle("untangle"),
  r: () => toggle("routes"),
  d: () => toggle("demand"),
  c: () => toggle("coverage"),
  t: () => toggle("dark"),
};

addEventListener("keydown", (event) => {
  const act = KEYS[event.key] ?? KEYS[event.key.toLowerCase()];
  const pressesButton = event.key === " " && event.target.matches("button, select");
  if (!act || pressesButton || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  act(event);
});
// After a click, Space should play rather than press the same button again.
addEventListener("click", (event) => event.detail && event.target.closest("button")?.blur());
addEventListener("hashchange", readAddress);
for (const [id, key] of Object.entries({ first: "Home", back: "ArrowLeft", play: " ", forward: "ArrowRight", last: "End" })) {
  byId(id).onclick = KEYS[key];
}
for (const name of Object.keys(switches)) byId(name).onclick = () => toggle(name);
byId("speed").onchange = (event) => {
  changeSpeed(0);
  event.target.blur();
};
Object.assign(byId("scrubber"), {
  max: clock.length, step: clock.timed ? "any" : 1, oninput: (event) => clock.jump(Number(event.target.value)),
});

const { vehicles, patients, hospitals, nodes } = runs[0];
byId("about").textContent = runs[0].posts?.about() ?? (!nodes.length ? "" : [
  counted(vehicles.length, "ambulance"), counted(patients.length, "patient"),
  counted(hospitals.length, runs[0].plain ? "destination" : "hospital"), counted(nodes.length, "location"),
].join(" · "));
byId("coverage").hidden = byId("timelines").hidden = Boolean(runs[0].posts);
document.body.classList.toggle("pair", runs.length > 1);
byId("demand").hidden = !switches.demand;
byId("untangle").hidden = !switches.untangle;
restyle();
readAddress();
new ResizeObserver(resize).observe(views[0].map.element);
