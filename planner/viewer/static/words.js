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
  if (event.kind === "drop") return ["drops ", event.patient, ` at ${event.hospital?.name ?? node.name}`];
  if (event.text) return [event.text];
  const road = ` (${event.from.name} → ${event.to.name})`;
  if (aboard.length) return ["takes ", aboard[0], ` to ${event.stop?.hospital?.name ?? "hospital"}`, road];
  if (event.purpose === "post") return ["repositions", road];
  return event.stop ? ["drives to ", event.stop.patient, road] : ["drives", road];
}

const plainly = (parts) => parts.map((part) => part.name ?? part).join("");

/** The tooltip for what `MapView.find` found. */
function details(view, { state, patients, hospital, node, road }, time) {
  const { run } = view;
  if (state) {
    const now = run.vehicleAt(state.vehicle, time);
    return `Ambulance ${now.vehicle.name}\n${capital(plainly(activity(now)))}\nDistance so far: ${figure(now.driven)}`;
  }
  if (patients?.length > 1) {
    return `${patients.length} patients of priority ${patients[0].priority}\n${shortened(patients.map((p) => p.name).join(", "), 200)}`;
  }
  if (patients) {
    const [patient] = patients, { pick } = patient;
    const fate = pick ? `${pick.vehicle.name} picks them up at ${moment(run, pick.start)}`
      : patient.wanted ? "Never picked up" : "Not named in the goal";
    const waited = `At ${patient.node.name}, has waited ${span(run, run.waitOf(patient, time))}`;
    return `Patient ${patient.name}, priority ${patient.priority}\n${waited}\n${fate}`;
  }
  if (hospital) {
    const received = hospital.drops.filter((drop) => drop.end <= time).length;
    return `Hospital ${hospital.name}\nAt ${hospital.node.name}\n${counted(received, "patient")} so far`;
  }
  if (node && run.posts) return run.posts.describe(node);
  if (node) {
    const owner = view.switches.coverage && view.coverage.owner[node.id];
    const covered = owner ? `\nNearest idle ambulance: ${owner.name}, ${figure(view.coverage.drive[node.id])} away` : "";
    return `Location ${node.name}\nDemand: ${figure(node.demand)}${covered}`;
  }
  const back = road.back === null ? ", one-way" : road.back === road.length ? "" : `; ${figure(road.back)} back`;
  return `Road ${road.tail.name} ${road.back === null ? "→" : "–"} ${road.head.name}\nLength: ${figure(road.length)}${back}`;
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
