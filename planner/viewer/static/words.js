// Sentences about a run. Users' text only ever reaches the page as text nodes.

const DECIMALS = new Intl.NumberFormat("en-US", { maximumFractionDigits: 2 });
const DIGITS = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 3 });
const figure = (value) => (Math.abs(value) < 1 ? DIGITS : DECIMALS).format(value);
const counted = (count, noun) => `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;
const moment = (run, time) => `${run.timed ? "time" : "step"} ${figure(time)}`;
const span = (run, length) => (run.timed ? counted(length, "unit") : counted(length, "step"));
const capital = (text) => text[0].toUpperCase() + text.slice(1);

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

/** What a vehicle does, as a list of strings and patients. */
function activity({ vehicle, node, event, aboard, over }) {
  if (!event) return [`${vehicle.available ? (over ? "is" : "waits") : "is out of service"} at ${node.name}`];
  if (event.kind === "pick") return ["picks up ", event.patient, ` at ${node.name}`];
  if (event.kind === "drop") return [event.hospital ? "drops " : "sets down ", event.patient, ` at ${(event.hospital ?? node).name}`];
  if (event.kind === "refuel") return [`refuels at ${node.name}`];
  if (event.text) return [event.text];
  const road = ` (${event.from.name} → ${event.to.name})`;
  const { stop } = event, others = aboard.length > 1 ? `, with ${aboard.length - 1} more aboard` : "";
  if (aboard.length && stop?.kind === "pick") return ["drives to ", stop.patient, `, with ${aboard.length} aboard`, road];
  if (aboard.length) {
    const patient = stop?.patient ?? aboard[0], goal = stop ? stop.hospital ?? stop.to : patient.destination;
    const due = Number.isFinite(patient.deadline) ? `, due ${figure(patient.deadline)}` : "";
    return ["takes ", patient, ` to ${goal?.name ?? "hospital"}${due}${others}`, road];
  }
  if (event.purpose === "post") return ["repositions", road];
  return event.stop ? ["drives to ", event.stop.patient, road] : ["drives", road];
}

const withPriority = ({ name, priority }) => (priority ? `${name}, priority ${priority}` : name);
const asLines = (...parts) => parts.flat().filter(Boolean).join("\n");
const plainly = (parts) => parts.map((part) => part.name ?? part).join("");

/** The tooltip for what `MapView.find` found. */
function details(view, { state, patients, hospital, node, road }, time) {
  const { run } = view;
  if (state) {
    const now = run.vehicleAt(state.vehicle, time);
    const riders = now.aboard.length > 1 || now.aboard.some((patient) => needsOf(run, patient).length) ? now.aboard.slice(0, 8) : [];
    return asLines(
      `Ambulance ${now.vehicle.name}`, capital(plainly(activity(now))), run.knows.lengths && `Distance so far: ${figure(now.driven)}`,
      now.vehicle.gauges.map((gauge) => capital(gauge.sentence(time))),
      riders.map((patient) => `Aboard: ${[patient.name, ...needsOf(run, patient)].join(", ")}`));
  }
  if (patients?.length > 1) {
    const severity = run.knows.priorities ? ` of priority ${patients[0].priority}` : "";
    return `${patients.length} patients${severity}\n${shortened(patients.map((p) => p.name).join(", "), 200)}`;
  }
  if (patients) {
    const [patient] = patients, stay = run.stayAt(patient, time) ?? patient, { pick, drop } = stay;
    const fate = pick ? `${pick.vehicle.name} picks them up at ${moment(run, pick.start)}`
      : patient.wanted ? "Never picked up" : "Not named in the goal";
    const waited = drop ? `set down by ${drop.vehicle.name}` : `has waited ${span(run, run.waitOf(patient, time))}`;
    return asLines(`Patient ${withPriority(patient)}`, `At ${stay.node.name}, ${waited}`, needsOf(run, patient).map(capital), fate);
  }
  if (hospital) {
    const received = hospital.drops.filter((drop) => drop.end <= time).length;
    const expected = hospital.bound.filter((p) => p.arrival <= time && !run.isDelivered(p, time)).map((p) => p.name);
    return asLines(
      `${run.plain ? "Destination" : "Hospital"} ${hospital.name}`, hospital.name !== hospital.node.name && `At ${hospital.node.name}`,
      `${counted(received, "patient")} so far`, expected.length && `Still to come: ${shortened(expected.join(", "), 200)}`,
      hospital.gauges.map((gauge) => capital(gauge.sentence(time))));
  }
  if (node && run.posts) return run.posts.describe(node);
  if (node) {
    const owner = view.switches.coverage && view.coverage.owner[node.id];
    const covered = owner ? `Nearest idle ambulance: ${owner.name}` : "";
    const away = owner && run.knows.lengths ? `, ${figure(view.coverage.drive[node.id])} away` : "";
    return asLines(`Location ${node.name}`, run.knows.demand && `Demand: ${figure(node.demand)}`, covered + away);
  }
  const back = road.back === null ? ", one-way" : road.back === road.length ? "" : `; ${figure(road.back)} back`;
  const ends = `Road ${road.tail.name} ${road.back === null ? "→" : "–"} ${road.head.name}`;
  return asLines(ends, run.knows.lengths && `Length: ${figure(road.length)}${back}`);
}

function showTip(text, event) {
  const tip = document.getElementById("tip");
  tip.hidden = !text;
  if (!text) return;
  tip.textContent = text;
  const { width, height } = tip.getBoundingClientRect();
  tip.style.left = `${Math.max(Math.min(event.clientX + 14, innerWidth - width - 6), 0)}px`;
  tip.style.top = `${event.clientY + height + 24 > innerHeight ? event.clientY - height - 12 : event.clientY + 16}px`;
}
