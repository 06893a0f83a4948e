// Under the scrubber: marks for calls and replans, then a row for each ambulance.

const GUTTER = 64, MARGIN = 16; // as in style.css
const AXIS = 13, MARKS = 15;
const BAR_COLOURS = { carry: "ambulance", fetch: "fetch", post: "post" };

class Timeline {
  constructor(parent, run, clock, compact) {
    Object.assign(this, { run, clock, canvas: element("canvas", ""), playhead: element("div", "playhead") });
    this.row = run.vehicles.length <= 5 && !compact ? 17 : 11;
    const box = element("div", "timeline", this.canvas, this.playhead);
    if (compact) box.prepend(element("h2", "", run.caption));
    parent.append(box);
    const jump = (event) => clock.jump((event.offsetX - GUTTER) / this.pixels);
    this.canvas.onclick = jump;
    this.canvas.onpointermove = (event) => {
      if (event.buttons && event.pointerType === "mouse") jump(event);
      showTip(event.pointerType === "mouse" && this.describe(event), event);
    };
    this.canvas.onpointerleave = () => showTip();
  }

  x(time) { return GUTTER + this.clock.placeOf(time) * this.pixels; }

  describe({ offsetX, offsetY }) {
    const { run, clock } = this, place = (offsetX - GUTTER) / this.pixels;
    const vehicle = run.vehicles[Math.floor((offsetY - AXIS - MARKS) / this.row)];
    const time = clock.timeAt(clock.snap(vehicle && !clock.timed ? Math.floor(place) : place));
    const calls = run.patients.filter((patient) => patient.arrival === time);
    const lines = vehicle ? [`${vehicle.name} ${plainly(activity(run.vehicleAt(vehicle, time)))}`]
      : [counted(calls.length, "call"), ...calls.slice(0, 5).map((patient) => `${patient.name}, priority ${patient.priority}`)];
    return [capital(moment(run, time)), ...lines].join("\n");
  }

  draw(width) {
    const { run, clock, row } = this, height = AXIS + MARKS + run.vehicles.length * row + 2;
    this.pixels = (width - GUTTER - MARGIN) / (clock.length || 1);
    this.canvas.style.cssText = `width: ${width}px; height: ${height}px`;
    const pen = prepare(this.canvas, width, height, Math.min(devicePixelRatio, 2, 30000 / height));
    const label = (text, y) => write(pen, shortened(text, 7), GUTTER - 8, y, colours.muted, { size: 10, weight: 600, align: "right" });
    const bar = (colour, left, right, y, thickness) => {
      pen.fillStyle = colour;
      pen.fillRect(left, y - thickness / 2, Math.max(right - left, 0.5), thickness);
    };

    label(run.timed ? "time" : "step", 6);
    const whole = clock.timed ? clock.ticks.at(-1) : clock.length, rough = whole / Math.max(width / 90, 2) || 1;
    const power = 10 ** Math.floor(Math.log10(rough)), round = [1, 2, 5, 10].map((n) => n * power).find((n) => n >= rough);
    for (let at = 0; at <= whole; at += clock.timed ? round : Math.max(round, 1)) {
      const time = clock.timed ? at : clock.ticks[at], x = this.x(time);
      if (x < width - 30) write(pen, figure(time), x + 3, 6, colours.muted, { size: 10, weight: 400, align: "left" });
      bar(colours.line, x, x + 1, height / 2, height);
    }

    clock.ticks.forEach((time, i) => {
      if (!clock.timed && clock.ticks[i + 1] > time + 1) write(pen, "//", this.x(time) + this.pixels / 2, AXIS + 6, colours.muted);
    });

    if (run.patients.length) label("calls", AXIS + MARKS / 2);
    for (const time of run.replans) bar(colours.muted, this.x(time) - 0.6, this.x(time) + 0.6, AXIS + MARKS - 2.5, 4);
    for (const { arrival, priority } of [...run.patients].sort((a, b) => a.priority - b.priority)) {
      drawAt(pen, this.x(arrival), AXIS + 5, 0.42, () => drawPatient(pen, priority, false));
    }

    for (const vehicle of run.vehicles) {
      const y = AXIS + MARKS + (vehicle.id + 0.5) * row;
      label(vehicle.name, y);
      bar(colours.line, GUTTER, width - MARGIN, y, 1);
      for (const { start, end, kind, purpose, patient } of vehicle.events) {
        const name = { pick: `priority${patient?.priority}`, drop: "hospital", other: "demand" }[kind] ?? BAR_COLOURS[purpose];
        const [left, right] = [this.x(start), this.x(end)];
        if (kind === "move") bar(colours[name], left, right + 0.4, y, row * 0.45);
        else if (kind === "pick") bar(colours.fetch, left, right + 0.4, y, row * 0.45);
        else bar(colours[name], left, Math.max(right - 1, left + 2), y, row - 3);
      }
      for (const { start, end, patient } of vehicle.events.filter((event) => event.kind === "pick")) {
        drawAt(pen, (this.x(start) + this.x(end)) / 2, y, row / 21, () => drawPatient(pen, patient.priority, row > 12));
      }
    }
    if (run.failure) bar(colours.bad, this.x(run.end) - 2, this.x(run.end) + 2, height / 2, height);
  }

  move() {
    this.playhead.style.transform = `translateX(${GUTTER + this.clock.place * this.pixels}px)`;
  }
}

/** Fills both legends with those symbols that the runs use. */
function drawLegends(runs, switches) {
  const line = (purpose) => (pen) => drawRoute(pen, [[-12, 0], [12, 0]], purpose);
  const small = (draw, y = 0) => (pen) => drawAt(pen, 0, y, 0.78, draw);
  const swatch = (colour, width, height) => (pen) => {
    pen.fillStyle = colours[colour];
    pen.fillRect(-width / 2, -height / 2, width, height);
  };
  const tint = (colour, alpha) => (pen) => {
    pen.globalAlpha = alpha;
    disc(pen, 0, 0, 9);
    paint(pen, colour);
  };
  const oneWay = (pen) => {
    swatch("road", 26, 2)(pen);
    traceArrow(pen, 1, 0, 0, 6);
    paint(pen, colours.node);
  };
  const has = (list, test) => runs.some((run) => run[list].some(test));
  const repositions = has("events", (event) => event.kind === "move" && event.purpose === "post");
  const fill = (id, entries) => document.getElementById(id).replaceChildren(
    ...entries.filter(Boolean).map(([text, width, draw]) => element("li", "", icon(width, 24, draw), text)));
  if (runs[0].posts) {
    fill("key", [[`Play shows the fleet ${runs[0].posts.air ? "flying its missions" : "moving to its posts"}`, 0, () => {}]]);
    return fill("legend", runs[0].posts.legend());
  }
  fill("legend", [
    ["Empty ambulance", 32, small((pen) => drawVehicle(pen, "empty", 0), 1)],
    ["With a patient", 40, small((pen) => drawVehicle(pen, "loaded", 2), 2)],
    ...["Mild", "Serious", "Critical patient"].map((text, i) => [text, 19, small((pen) => drawPatient(pen, i + 1))]),
    ["Hospital", 18, small(drawHospital)],
    switches.routes && ["Way to a patient", 28, line("fetch")],
    switches.routes && ["To hospital", 28, line("carry")],
    switches.routes && repositions && ["To a post", 28, line("post")],
    switches.routes && ["After that", 32, (pen) => line("later")(Object.assign(pen, { globalAlpha: 0.35 }))],
    has("roads", (road) => road.back === null) && ["One-way", 28, oneWay],
    switches.demand && ["Demand", 19, tint(colours.demand, 0.25)],
    switches.coverage && ["An idle ambulance's area", 19, tint(colours.fleet[1], 0.45)],
  ]);
  fill("key", [
    ["To a patient", 16, swatch("fetch", 16, 7)],
    ["Pick-up", 38, (pen) => [1, 2, 3].forEach((level) => drawAt(pen, level * 12 - 24, 0, 0.55, () => drawPatient(pen, level, false)))],
    ["Carrying", 16, swatch("ambulance", 16, 7)],
    ["Drop-off", 9, swatch("hospital", 9, 13)],
    repositions && ["Repositioning", 16, swatch("post", 16, 7)],
    has("events", (event) => event.kind === "other") && ["Other action", 9, swatch("demand", 9, 13)],
    has("replans", () => true) && ["Replan", 4, swatch("muted", 1.5, 7)],
  ]);
}
