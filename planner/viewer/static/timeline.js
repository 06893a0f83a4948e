// Under the scrubber: marks for calls, replans and deadlines, then a row for each ambulance.

const GUTTER = 64, MARGIN = 16; // as in style.css
const AXIS = 13, MARKS = 15;
const BAR_COLOURS = { carry: "ambulance", fetch: "fetch", post: "post" };

class Timeline {
  constructor(parent, run, clock, compact) {
    Object.assign(this, { run, clock, canvas: element("canvas", ""), playhead: element("div", "playhead") });
    this.row = run.vehicles.length <= 5 && !compact ? 17 : 11;
    this.due = run.patients.filter((patient) => patient.dueAt !== undefined);
    this.top = AXIS + MARKS * (this.due.length ? 2 : 1);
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
    const vehicle = run.vehicles[Math.floor((offsetY - this.top) / this.row)];
    if (offsetY < this.top && offsetY > AXIS + MARKS) return this.describeNear(offsetX, this.due, "dueAt", "Due");
    const released = !vehicle && this.describeNear(offsetX, run.patients.filter((p) => p.releasedAt > p.arrival), "releasedAt", "Released");
    if (released) return released;
    const time = clock.timeAt(clock.snap(vehicle && !clock.timed ? Math.floor(place) : place));
    const calls = run.patients.filter((patient) => patient.arrival === time);
    const lines = vehicle ? [`${vehicle.name} ${plainly(activity(run.vehicleAt(vehicle, time)))}`]
      : [counted(calls.length, "call"), ...calls.slice(0, 5).map(withPriority)];
    return asLines(capital(moment(run, time)), lines, vehicle?.gauges.map((gauge) => capital(gauge.sentence(time))));
  }

  /** The patients whose mark for one of their times lies near a pixel. */
  describeNear(x, patients, time, heading) {
    const near = patients.filter((patient) => Math.abs(this.markX(patient[time]) - x) <= 5).sort((a, b) => a[time] - b[time]);
    const listed = near.slice(0, 8).map((patient) => `${patient.name}: ${needsOf(this.run, patient).join(", ")}`);
    return near.length ? asLines(`${heading}: ${counted(near.length, "patient")}`, listed) : "";
  }

  /** What lies after the end of the plan is marked in the margin. */
  markX(time) { return this.x(time) + (time > this.clock.ticks.at(-1) ? MARGIN / 2 : 0); }

  draw(width) {
    const { run, clock, row } = this, height = this.top + run.vehicles.length * row + 2;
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
    for (const { arrival, releasedAt, priority } of [...run.patients].sort((a, b) => a.priority - b.priority)) {
      drawAt(pen, this.markX(Math.max(arrival, releasedAt ?? 0)), AXIS + 5, 0.42, () => drawPatient(pen, priority, false));
    }

    if (this.due.length) label("due", AXIS + MARKS * 1.4);
    for (const patient of this.due) {
      drawAt(pen, this.markX(patient.dueAt), AXIS + MARKS * 1.4, 1, () => drawDeadline(pen, isMissed(run, patient)));
    }

    for (const vehicle of run.vehicles) {
      const y = this.top + (vehicle.id + 0.5) * row;
      label(vehicle.name, y);
      bar(colours.line, GUTTER, width - MARGIN, y, 1);
      for (const { start, end, kind, purpose, hospital, aboard } of vehicle.events) {
        const name = { drop: hospital ? "hospital" : "muted", refuel: "fuel", other: "demand" }[kind] ?? BAR_COLOURS[purpose];
        const [left, right] = [this.x(start), this.x(end)];
        if (kind === "move") bar(colours[name], left, right + 0.4, y, row * 0.45);
        else if (kind === "pick") bar(aboard.length > 1 ? colours.ambulance : colours.fetch, left, right + 0.4, y, row * 0.45);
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
  const ranked = runs.some((run) => run.knows.priorities), { plain } = runs[0];
  const levels = ranked ? [1, 2, 3] : [0], gauged = (...kinds) => has("gauges", ({ kind }) => kinds.includes(kind));
  fill("legend", [
    ["Empty ambulance", 32, small((pen) => drawVehicle(pen, "empty", 0), 1)],
    ["With a patient", 40, small((pen) => drawVehicle(pen, "loaded", ranked ? 2 : 0, 1, true), 2)],
    gauged("seats", "load") && [gauged("seats") ? "Aboard / seats" : "Load / capacity", 22, (pen) => write(pen, "1/4", 0, 0, colours.ambulance)],
    gauged("fuel") && ["Fuel", 28, (pen) => drawFuel(pen, 0.6)],
    ...levels.map((level) => [["Patient", "Mild", "Serious", "Critical patient"][level], 19, small((pen) => drawPatient(pen, level))]),
    has("patients", (p) => p.releasedAt > 0) && ["Not yet released", 19, small((pen) => drawPatient(Object.assign(pen, { globalAlpha: 0.45 }), levels[0]))],
    plain ? ["Destination", 22, small(drawDestination, 6)] : ["Hospital", 18, small(drawHospital)],
    gauged("beds") && ["Beds left", 18, (pen) => drawBedCount(pen, "3", false)],
    switches.routes && ["Way to a patient", 28, line("fetch")],
    switches.routes && [plain ? "Carrying" : "To hospital", 28, line("carry")],
    switches.routes && repositions && ["To a post", 28, line("post")],
    switches.routes && ["After that", 32, (pen) => line("later")(Object.assign(pen, { globalAlpha: 0.35 }))],
    has("roads", (road) => road.back === null) && ["One-way", 28, oneWay],
    switches.demand && ["Demand", 19, tint(colours.demand, 0.25)],
    switches.coverage && ["An idle ambulance's area", 19, tint(colours.fleet[1], 0.45)],
  ]);
  fill("key", [
    ["To a patient", 16, swatch("fetch", 16, 7)],
    ["Pick-up", 2 + 12 * levels.length, (pen) => levels.forEach((level) => drawAt(pen, level && level * 12 - 24, 0, 0.55, () => drawPatient(pen, level, false)))],
    ["Carrying", 16, swatch("ambulance", 16, 7)],
    ["Drop-off", 9, swatch("hospital", 9, 13)],
    has("events", (event) => event.kind === "drop" && !event.hospital) && ["Set down", 9, swatch("muted", 9, 13)],
    has("events", (event) => event.kind === "refuel") && ["Refuelling", 9, swatch("fuel", 9, 13)],
    has("patients", (p) => p.dueAt !== undefined) && ["Deadline", 10, (pen) => drawDeadline(pen, false)],
    runs.some((run) => run.patients.some((p) => isMissed(run, p))) && ["Missed", 12, (pen) => drawDeadline(pen, true)],
    repositions && ["Repositioning", 16, swatch("post", 16, 7)],
    has("events", (event) => event.kind === "other") && ["Other action", 9, swatch("demand", 9, 13)],
    has("replans", () => true) && ["Replan", 4, swatch("muted", 1.5, 7)],
  ]);
}
