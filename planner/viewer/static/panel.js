// The text beside a map: running totals, what happens now, and who waits.

const LISTED = 60;
const total = (value) => figure(value < 1e5 ? value : Math.round(value));

function patientTag(patient) {
  const sign = element("i", `severity p${patient.priority}`);
  if (patient.priority) sign.title = `Priority ${patient.priority}`;
  return element("span", "", sign, element("b", "", element("bdi", "", patient.name)));
}

class Panel {
  constructor(section, run, onFocus) {
    Object.assign(this, { run, onFocus, find: (selector) => section.querySelector(selector) });
    const { final, failure } = run, wanted = run.patients.filter((patient) => patient.wanted || patient.pick).length;
    const ends = { delivered: figure(wanted), distance: total(final.distance), wait: span(run, final.wait) };
    for (const [name, text] of Object.entries(ends)) this.find(`.${name} + small`).textContent = `of ${text}`;
    const unknown = run.nodes.length ? (run.knows.lengths ? [] : ["distance"]) : Object.keys(ends);
    for (const name of unknown) this.find(`.${name}`).closest("div").hidden = true;
    if (run.metric) {
      const [expression, value] = run.metric;
      Object.assign(this.find(".metric"), { hidden: false, title: `The value of ${expression} after the whole plan` });
      this.find(".metric b").textContent = total(value);
      this.find(".metric span").textContent = expression;
    }
    this.find(".beds").hidden = !run.hospitals.some(({ gauges }) => gauges.length);
    this.find(".caption").textContent = run.posts ? run.caption : `${run.caption} · ${failure ? "✗ invalid" : "✓ valid"} plan`;
    run.posts?.fill(this.find(".totals"), this.find(".waiting"));
    this.find(".remarks").append(...run.notes.map((note) => element("li", "", `${capital(note)}.`)));
    if (failure) {
      const where = failure.time === null ? "" : ` at ${moment(run, failure.time)}`;
      Object.assign(this.find(".failure"), { hidden: false, textContent: `The plan fails${where}: ${failure.reason}` });
    }
  }

  showNote(untangled, nobodyCovers) {
    const { nodes, schematic } = this.run;
    const notes = [
      !nodes.length && "This domain has no map that ambuplan knows how to draw.",
      (schematic || untangled) && `Not to scale: ${untangled ? "untangled" : "a computed layout"}.`,
      nobodyCovers && "No ambulance is idle, so there is no coverage to show.",
    ];
    const text = notes.filter(Boolean).join(" ");
    if (this.find(".note").textContent !== text) this.find(".note").textContent = text;
  }

  show(time) {
    if (time === this.time) return;
    this.time = time;
    this.showActions(time);
    if (this.run.posts) return;
    for (const [name, value] of Object.entries(this.run.totalsAt(time))) this.find(`.${name}`).textContent = total(value);
    this.showQueue(time);
    this.find(".beds ul").replaceChildren(...this.run.hospitals.filter(({ gauges }) => gauges.length).map(({ name, gauges }) => (
      element("li", "", element("b", "", element("bdi", "", name)), ...gauges.map((gauge) => gauge.meter(time))))));
  }

  showActions(time) {
    const { run } = this, over = time >= run.end;
    const ending = run.failure ? "The plan fails here" : run.posts ? `The fleet is at its ${run.posts.air ? "bases" : "posts"}` : "The plan is complete";
    this.find(".now h2").textContent = over ? ending : `What happens at ${moment(run, time)}`;
    const arrivals = run.patients.filter((patient) => patient.arrival === time && time > 0).slice(0, LISTED);
    const news = arrivals.map((p) => element("span", "", "New call: ", patientTag(p), ` at ${p.node.name}`));
    if (time > 0 && run.replans.includes(time)) news.push("↻ The planner replans");
    const loose = run.loose.filter((event) => event.start === time || (event.start < time && time < event.end));
    const rows = run.vehicles.map((vehicle) => {
      const state = run.vehicleAt(vehicle, time);
      const parts = activity(state).map((part) => (
        part.name ? patientTag(part) : part.startsWith(" (") ? element("small", "", part) : part));
      const van = element("span", state.aboard.length ? "van loaded" : "van", vehicle.name);
      if (vehicle.gauges.length) parts.push(element("span", "meters", ...vehicle.gauges.map((gauge) => gauge.meter(time))));
      const row = element("li", state.event ? "" : "still", van, element("span", "", ...parts));
      Object.assign(row.dataset, { vehicle: vehicle.name, node: state.node.name });
      row.onpointerenter = () => this.onFocus(vehicle);
      row.onpointerleave = () => this.onFocus(undefined);
      return row;
    });
    this.find(".actions").replaceChildren(
      ...news.map((item) => element("li", "news", item)), ...rows, ...loose.map(({ text }) => element("li", "", text)));
  }

  showQueue(time) {
    const { run } = this, waiting = run.waitingAt(time);
    this.find(".waiting h2").textContent = waiting.length ? `${figure(waiting.length)} waiting` : "Nobody is waiting";
    const chips = waiting.slice(0, LISTED).map((patient) => {
      const waited = run.stayAt(patient, time).drop ? "set down" : span(run, run.waitOf(patient, time));
      const needs = needsOf(run, patient, true), shown = needs.length && waited !== "set down" ? needs : [waited, ...needs];
      const note = element("small", "", ` ${patient.wanted ? shown.join(", ") : "not in the goal"}`);
      return element("li", patient.dueAt < time ? "late" : "", patientTag(patient), note);
    });
    if (waiting.length > LISTED) chips.push(element("li", "", ` and ${figure(waiting.length - LISTED)} more`));
    this.find(".queue").replaceChildren(...chips);
  }
}
