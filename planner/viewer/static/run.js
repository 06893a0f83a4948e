// A scene (scene.py) as objects, and the state of the world at any time. At step k, the actions of k are still to do.

const MOST_OVERLAPS = 20; // how many other actions of a vehicle may end during one
const tidy = (time) => Number(time.toFixed(6));

class Run {
  constructor(scene) {
    Object.assign(this, { caption: scene.caption, timed: scene.timed, schematic: scene.schematic, replans: scene.replans });
    Object.assign(this, { notes: scene.notes, metric: scene.metric, plain: scene.plain_destinations });
    this.knows = { lengths: scene.has_lengths, priorities: scene.has_priorities, demand: scene.has_demand };
    const nodes = this.nodes = scene.nodes.map(([name, x, y, demand], id) => ({ id, name, x, y, demand }));
    this.layouts = { given: nodes.map(({ x, y }) => [x, y]), untangled: scene.untangled };
    this.roads = scene.roads.map(([tail, head, length, back]) => ({ tail: nodes[tail], head: nodes[head], length, back }));
    this.streets = scene.streets.map(([xy, tail, head]) => ({ points: pointsOf(xy), tail: nodes[tail], head: nodes[head] }));
    this.bends = new Map(this.streets.map(({ points, tail, head }) => [`${tail?.id} ${head?.id}`, points]));
    this.posts = scene.cover && new Posts(scene.cover, nodes, !this.roads.length && !this.streets.length);
    this.hospitals = scene.hospitals.map(([name, node]) => ({ name, node: nodes[node], drops: [], gauges: [], bound: [] }));
    this.vehicles = scene.vehicles.map(([name, node, available, kind], id) => (
      { id, name, available, kind, origin: { to: nodes[node], aboard: [], driven: 0 }, events: [], gauges: [] }));
    const signs = signsOf(this.vehicles.map(({ name }) => name));
    for (const vehicle of this.vehicles) vehicle.sign = signs[vehicle.id];
    this.patients = scene.patients.map(([name, node, priority, arrival, aboard, wanted]) => {
      const patient = { name, node: nodes[node], priority: scene.has_priorities ? priority : 0, arrival, wanted, boarded: aboard !== null };
      // A stay is a time outside the vehicles: from the call or a drop until the next pick, if there is one.
      patient.stays = patient.boarded ? [] : [{ node: patient.node, start: arrival }];
      this.vehicles[aboard]?.origin.aboard.push(patient);
      return patient;
    });
    this.gauges = scene.gauges.map((row) => new Gauge(row, this));
    addRequests(this, scene.requests);
    // A vehicle's actions may overlap, as when it is loaded while it refuels. They take effect as they end.
    const byEnd = [...scene.changes].sort((a, b) => tidy(a[0] + a[1]) - tidy(b[0] + b[1]));
    this.events = byEnd.map((change) => this.addEvent(change));
    this.loose = this.events.filter((event) => !event.vehicle);
    this.vehicles.forEach(Run.findPurposes);
    if (scene.failure) {
      const [time, reason, vehicle] = scene.failure;
      this.failure = { time, reason, vehicle: this.vehicles[vehicle] };
    }
    // Where a failed plan was heading, nobody knows.
    for (const event of this.events) if (this.failure && !event.stop && event.purpose === "post") event.purpose = "fetch";
    this.end = this.failure?.time ?? this.events.reduce((end, event) => Math.max(end, event.end), 0);
    this.final = this.totalsAt(this.end);
  }

  /** Each event holds its vehicle's place, load and mileage afterwards, so that any time is one search away. */
  addEvent([start, duration, kind, number, target, length, hospital, text]) {
    const vehicle = this.vehicles[number];
    const event = { start: tidy(start), end: tidy(start + duration), kind, vehicle, length, text };
    if (!vehicle) return event;
    const before = vehicle.events.at(-1) ?? vehicle.origin;
    Object.assign(event, { from: before.to, to: before.to, aboard: before.aboard, driven: before.driven + length });
    if (kind === "move") event.to = this.nodes[target];
    if (kind === "pick" || kind === "drop") event.patient = this.patients[target];
    if (kind === "pick") {
      event.patient.pick ??= event;
      if (event.patient.stays.length) event.patient.stays.at(-1).pick ??= event;
      event.aboard = [...before.aboard, event.patient];
    } else if (kind === "drop") {
      event.aboard = before.aboard.filter((patient) => patient !== event.patient);
      event.hospital = this.hospitals[hospital];
      event.hospital?.drops.push(event);
      event.patient.stays.push({ node: event.to, start: event.end, drop: event });
    }
    vehicle.events.push(event);
    return event;
  }

  /** A move carries a patient, leads to one who has already called, or else repositions. */
  static findPurposes(vehicle) {
    let stop;
    for (const event of [...vehicle.events].reverse()) {
      if (event.patient) stop = event;
      event.stop = stop;
      const called = stop?.kind === "pick" && stop.patient.arrival <= event.start;
      event.purpose = event.aboard.length || event.kind === "drop" ? "carry" : called ? "fetch" : "post";
    }
  }

  /** Places the nodes. A computed layout has no true shape, so it is stretched towards that of the window. */
  arrange(untangle, aspect) {
    const points = this.layouts[untangle ? "untangled" : "given"], box = boxOf(points.map(([x, y]) => ({ x, y })));
    const free = (untangle || this.schematic) && box.width && box.height;
    const stretch = free ? Math.min(Math.max(aspect * box.height / box.width, 0.4), 2.2) : 1;
    for (const node of this.nodes) [node.x, node.y] = [points[node.id][0] * stretch, points[node.id][1]];
  }

  /** The nodes to show at first. A real map may reach far beyond what happens on it. */
  inUse() {
    const things = [...this.hospitals, ...this.patients].map(({ node }) => node);
    const driven = this.vehicles.flatMap(({ origin, events }) => [origin, ...events].map(({ to }) => to));
    return this.streets.length && !this.posts && this.patients.length ? [...things, ...driven] : this.nodes;
  }

  /** The points of a road, its ends included. */
  way(from, to) {
    return [from, ...this.bends.get(`${from.id} ${to.id}`) ?? [...this.bends.get(`${to.id} ${from.id}`) ?? []].reverse(), to];
  }

  /** Every time at which something changes. */
  times() {
    const arrivals = this.patients.map((patient) => patient.arrival);
    return [0, this.end, ...arrivals, ...this.events.flatMap((e) => (this.timed ? [e.start] : [e.start, e.end].filter(Number.isInteger)))];
  }

  vehicleAt(vehicle, time) {
    const done = countUpTo(vehicle.events, time, (event) => event.end);
    const { to: node, aboard, driven } = vehicle.events[done - 1] ?? vehicle.origin;
    const event = vehicle.events.slice(done, done + MOST_OVERLAPS).find(({ start }) => start <= time);
    const progress = event ? (time - event.start) / (event.end - event.start) : 0;
    const idle = vehicle.available && !aboard.length && (event?.purpose ?? "post") === "post";
    return { vehicle, done, node, aboard, driven, event, progress, idle, over: time >= this.end };
  }

  /** Where a patient is at a time, or nothing if they have yet to call or are aboard. */
  stayAt(patient, time) {
    const stay = patient.stays.findLast(({ start }) => start <= time);
    return stay?.pick?.end <= time ? undefined : stay;
  }

  isDelivered(patient, time) { return Boolean(this.stayAt(patient, time)?.drop?.hospital); }

  /** Patients on the street, the most severe first, then those who are due soonest or have waited longest. */
  waitingAt(time) {
    this.ranked ??= [...this.patients].sort((a, b) => b.priority - a.priority || (a.dueAt ?? Infinity) - (b.dueAt ?? Infinity) || a.arrival - b.arrival);
    return this.ranked.filter((p) => this.stayAt(p, time) && !this.isDelivered(p, time));
  }

  waitOf(patient, time) {
    return patient.boarded ? 0 : Math.max(0, Math.min(time, patient.pick?.start ?? this.end) - patient.arrival);
  }

  totalsAt(time) {
    const sum = (items, value) => items.reduce((total, item) => total + value(item), 0);
    return {
      distance: sum(this.vehicles, (vehicle) => this.vehicleAt(vehicle, time).driven),
      wait: sum(this.patients, (patient) => (patient.wanted || patient.pick ? this.waitOf(patient, time) : 0)),
      delivered: sum(this.patients, (patient) => this.isDelivered(patient, time)),
    };
  }
}
