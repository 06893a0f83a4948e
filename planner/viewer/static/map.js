// One run's map. Around a location, patients stand above, hospitals on it, and ambulances on it or below.

const CROWD = 8; // more patients than this on one location are shown as counts

function groupBy(items, key) {
  const groups = new Map();
  for (const item of items) {
    if (!groups.has(key(item))) groups.set(key(item), []);
    groups.get(key(item)).push(item);
  }
  return groups;
}

/** The column, counted from the middle, and the row of each of several things that stand together. */
function slot(index, count, perRow = Math.max(3, Math.ceil(Math.sqrt(count)))) {
  const row = Math.floor(index / perRow), inRow = Math.min(perRow, count - row * perRow);
  return [index % perRow - (inRow - 1) / 2, row];
}

/** Nudges boxes of this size off each other and off fixed symbols, where locations lie close together. */
function elbow(boxes, fixed, width, height) {
  const part = (box, other, across, share) => {
    const [x, y] = [box[0] - other[0], box[1] - other[1]];
    const overlap = [across - Math.abs(x), height - Math.abs(y)], axis = overlap[0] < overlap[1] ? 0 : 1;
    if (overlap[axis] <= 0) return;
    const push = overlap[axis] * (Math.sign([x, y][axis]) || 1);
    box[axis] += push * share;
    other[axis] -= push * (1 - share);
  };
  for (let round = 0; round < (boxes.length <= 40 ? 10 : 0); round++) {
    boxes.forEach((box, i) => {
      for (const other of boxes.slice(0, i)) part(box, other, width, 0.5);
      for (const other of fixed) part(box, other, width * 0.78, 1);
    });
  }
  return boxes;
}

class MapView {
  constructor(element, run, camera, switches, redraw) {
    Object.assign(this, { element, run, camera, switches, redraw, hits: [], stale: true });
    for (const name of ["backdrop", "regions", "actors"]) this[name] = element.querySelector(`.${name}`);
    this.hospitalsAt = groupBy(run.hospitals, (hospital) => hospital.node);
    this.gaugeRoom = gaugeRoom(run.vehicles);
    camera.follow(this.actors);
  }

  /** Asks for the still layers anew. If they are slow to draw, their old picture is moved until the camera rests. */
  invalidate(patiently = false) {
    clearTimeout(this.timer);
    if (patiently && this.run.roads.length + this.run.nodes.length + this.run.streets.length > 1500) this.timer = setTimeout(() => this.invalidate(), 140);
    else this.stale = true;
    this.redraw();
  }

  draw(time) {
    const { run, camera } = this, project = camera.projection();
    const states = run.vehicles.map((vehicle) => run.vehicleAt(vehicle, time));
    this.drawStill(states, project);

    const pen = prepare(this.actors, camera.width, camera.height);
    const spacing = this.chooseSize();
    this.hits = [];
    const places = this.vehiclePlaces(states, project);
    if (this.switches.routes) this.drawRoutes(pen, states, places, project, time);
    this.drawHospitals(pen, project, time);
    this.drawPatients(pen, project, time, places);
    // Once the fleet has moved, the posts tell its numbers, and the vans would only hide the map.
    if (!run.posts || time < run.end) this.drawVehicles(pen, states, places, time);
    const landmarks = run.posts ? run.posts.posts.map((post) => post.node) : [...this.hospitalsAt.keys()];
    this.drawNodeNames(pen, project, spacing > 66 ? run.nodes : this.named ? landmarks : []);
  }

  /** Sets how large symbols are, and whether they get names. Returns the pixels between locations. */
  chooseSize() {
    const { run, camera } = this, spacing = spacingOf(run, camera);
    this.mostWaiting ??= Math.max(...[0, 0.25, 0.5, 0.75].map((share) => run.waitingAt(share * run.end).length));
    const things = run.vehicles.length + (run.plain ? 0 : run.hospitals.length) + this.mostWaiting;
    const room = Math.min(camera.width, camera.height) * camera.zoom / Math.sqrt(things + 1);
    this.size = Math.min(Math.max(Math.min(room / 75, run.posts ? 0.8 : 0.55 + spacing / 220), 0.5), 1.15);
    this.named = room > 62;
    this.vanSize = Math.max(this.size, 0.68);
    this.vanPitch = this.named && run.vehicles.some((vehicle) => vehicle.sign === "+") ? [74, 35] : [42, 25];
    this.vanPitch[1] += this.gaugeRoom.above + this.gaugeRoom.below;
    return spacing;
  }

  /** How far the patients of a location, or the vehicles that start or end there, can reach out from it. */
  stacks() {
    this.chooseSize();
    const { run, size, vanSize, vanPitch } = this, stacks = [];
    for (const [node, patients] of groupBy(run.patients.filter((p) => !p.boarded), (p) => p.node)) {
      const count = Math.min(patients.length, CROWD), letters = this.named ? Math.max(...patients.slice(0, CROWD).map((p) => p.name.length)) : 0;
      const side = Math.min(count, 4) * Math.max(12, Math.min(letters, 10) * 3.5) * size;
      stacks.push({ node, side, up: ((count > 4 ? 84 : this.named ? 49 : 37) + this.gaugeRoom.above) * size, down: 0 });
    }
    for (const time of [0, run.end]) {
      for (const [node, { length }] of groupBy(run.vehicles, (vehicle) => run.vehicleAt(vehicle, time).node)) {
        const [column, row] = [slot(0, length)[0], slot(length - 1, length)[1]];
        const down = ((this.hospitalsAt.has(node) || node.post ? 25 + this.gaugeRoom.above : 0) + (row + 0.7) * vanPitch[1]) * vanSize;
        stacks.push({ node, side: (0.5 - column) * vanPitch[0] * vanSize, up: 14, down });
      }
    }
    return [...stacks, ...run.hospitals.map(({ node }) => ({ node, side: 22, up: 12, down: 40 * vanSize }))];
  }

  drawStill(states, project) {
    const { run, camera, switches } = this;
    if (switches.coverage) this.coverage ??= new Coverage(run);
    const newRegions = switches.coverage && this.coverage.update(states);
    if (this.stale) {
      drawBackdrop(prepare(this.backdrop, camera.width, camera.height), run, camera, switches.demand);
      this.drawnWith = { project, spacing: spacingOf(run, camera) };
    }
    const { project: old, spacing } = this.drawnWith;
    this.regions.hidden = !switches.coverage;
    if (switches.coverage && (this.stale || newRegions)) {
      this.coverage.draw(prepare(this.regions, camera.width, camera.height, 1), old, spacing);
    }
    this.stale = false;
    const factor = project.scale / old.scale, [x, y] = project(camera.box), [oldX, oldY] = old(camera.box);
    const moved = `translate(${x - oldX * factor}px, ${y - oldY * factor}px) scale(${factor})`;
    this.backdrop.style.transform = this.regions.style.transform = moved;
  }

  /** Each vehicle's pixel. A move leads from its slot among those at the start to its slot among those at the end. */
  vehiclePlaces(states, project) {
    const pitch = this.vanPitch;
    const size = this.vanSize, hospitals = [...this.hospitalsAt.keys()].map(project);
    const slots = (nodeOf) => {
      const places = [];
      for (const [node, together] of groupBy(states, nodeOf)) {
        const [x, y] = project(node), below = this.hospitalsAt.has(node) || node.post ? 25 + this.gaugeRoom.above : 0;
        together.forEach((state, i) => {
          const [column, row] = slot(i, together.length);
          places[state.vehicle.id] = [x + column * pitch[0] * size, y + (below + row * pitch[1]) * size];
        });
      }
      return elbow(places, hospitals, 38 * size, (22 + this.gaugeRoom.above + this.gaugeRoom.below) * size);
    };
    const before = slots((state) => state.node), after = slots((state) => state.event?.to ?? state.node);
    const stride = this.run.timed ? 0 : states.find((state) => state.event)?.progress ?? 0;
    return states.map(({ event, progress }, id) => {
      const share = event?.kind === "move" ? progress : stride;
      const place = before[id].map((start, axis) => start + (after[id][axis] - start) * share);
      if (event?.kind !== "move") return place;
      const [bent, straight] = [this.run.way(event.from, event.to), [event.from, event.to]].map((way) => project(restOf(way, share)[0]));
      return place.map((value, axis) => value + bent[axis] - straight[axis]);
    });
  }

  /** The job in hand boldly, and later ones thinly. Nothing is drawn that answers a call still to come. */
  drawRoutes(pen, states, places, project, time) {
    const { patients, vehicles } = this.run, busy = vehicles.length > 12;
    const nextCall = patients.reduce((first, p) => (p.arrival > time ? Math.min(first, p.arrival) : first), Infinity);
    const legs = [];
    for (const { vehicle, done, progress, event: current } of states) {
      const chosen = vehicle === this.focus, whole = chosen || vehicles.length <= 4;
      let leg, later = false, beyond = false, moved = false;
      for (const event of vehicle.events.slice(done, done + (chosen ? 400 : 60))) {
        const unknown = event.purpose === "post" ? event.start >= nextCall : event.stop?.patient.arrival > time;
        if (this.run.posts?.air && event.start >= Math.floor(time) + 1) break; // one round trip at a time
        if (unknown || (!current && event.start > nextCall) || (beyond && !whole) || (later && busy && !chosen)) break;
        if (event.kind === "move") {
          const purpose = later ? "later" : event.purpose;
          if (leg?.purpose !== purpose) {
            legs.push(leg = { purpose, chosen, points: [moved || later ? project(event.from) : places[vehicle.id]] });
          }
          leg.points.push(...restOf(this.run.way(event.from, event.to), event === current ? progress : 0).slice(1).map(project));
          moved = true;
        }
        later ||= event.kind === "drop" || (event.kind === "pick" && event !== current);
        beyond ||= event.kind === "drop";
        if (vehicles.length > 40 && !chosen && moved) break;
      }
    }
    legs.sort((a, b) => a.chosen - b.chosen || (b.purpose === "later") - (a.purpose === "later"));
    for (const { points, purpose, chosen } of legs) {
      const strength = chosen ? 1 : this.focus ? 0.12 : busy ? 0.45 : 0.9;
      pen.globalAlpha = strength * (purpose !== "later" ? 1 : chosen ? 0.5 : 0.22);
      drawRoute(pen, points, purpose, chosen ? 1.1 : busy ? 0.4 : this.size * 0.9);
    }
    pen.globalAlpha = 1;
  }

  /** Each name goes to the first free side of its location. With no side free, the tooltip has to do. */
  drawNodeNames(pen, project, named) {
    const { size } = this, nodes = named.filter((node) => this.sees(...project(node)));
    const taken = this.hits.map(({ x, y, state, patients }) => (
      patients ? [x, y - 7 * size, 10 * size, 16 * size] : [x, y, (state ? this.vanPitch[0] * 0.43 : 10) * size, (state ? this.vanPitch[1] - 15 : 10) * size]));
    taken.push(...nodes.map((node) => [...project(node), ...(node.post ? [10, 10] : [3, 3])]));
    for (const node of nodes) {
      const [x, y] = project(node), here = [...(named === this.run.nodes || this.run.posts ? [node] : []), ...(this.hospitalsAt.get(node) ?? []).slice(0, 2)];
      const text = [...new Set(here.map(({ name }) => name))].map((name) => shortened(name, 16)).join(" · "), half = text.length * 2.8;
      const sides = (node.post ? [18, 26] : [13, 22]).flatMap((gap) => [[half + gap * size, 0], [-half - gap * size, 0], [0, gap * size + 4]]);
      const free = sides.map(([across, down]) => [x + across, y + down, half, 5]).find(([left, top]) => (
        left > half && left < this.camera.width - half
        && taken.every((box) => Math.abs(box[0] - left) > box[2] + half || Math.abs(box[1] - top) > box[3] + 5)));
      if (!free) continue;
      taken.push(free);
      write(pen, text, free[0], free[1], colours.muted, { weight: 500, halo: colours.map });
    }
  }

  sees(x, y) { return x > -200 && y > -200 && x < this.camera.width + 200 && y < this.camera.height + 200; }

  put(pen, x, y, hit, draw, scale = 1) {
    if (!this.sees(x, y)) return;
    drawAt(pen, x, y, this.size * scale, draw);
    this.hits.push({ x, y, ...hit });
  }

  /** A plain destination has a flag for as long as someone is bound for it. */
  drawHospitals(pen, project, time) {
    const { run } = this;
    for (const [node, hospitals] of this.hospitalsAt) {
      const [x, y] = project(node);
      hospitals.forEach((hospital, i) => {
        if (run.plain && hospital.bound.every((patient) => patient.arrival > time || run.isDelivered(patient, time))) return;
        const draw = run.plain ? drawDestination : () => {
          drawHospital(pen);
          drawBeds(pen, hospital, time, Math.max(1, 0.85 / this.size));
        };
        this.put(pen, x + slot(i, hospitals.length, 1e9)[0] * (hospital.gauges.length ? 36 : 22) * this.size, y, { hospital }, draw);
      });
    }
  }

  drawPatients(pen, project, time, places) {
    for (const [node, waiting] of groupBy(this.run.waitingAt(time), (patient) => this.run.stayAt(patient, time).node)) {
      const [nodeX, nodeY] = project(node);
      if (!this.sees(nodeX, nodeY)) continue;
      const groups = waiting.length > CROWD ? [...groupBy(waiting, (p) => p.priority).values()] : waiting.map((p) => [p]);
      const labels = groups.map((all) => (all.length > 1 ? `×${all.length}` : this.named ? shortened(all[0].name, 10) : ""));
      const pitch = Math.max(23, ...labels.map((label) => label.length * 7 + 5));
      groups.forEach((patients, i) => {
        const [column, row] = slot(i, groups.length, 4), [patient] = patients;
        let x = nodeX + column * pitch * this.size, y = nodeY - (25 + this.gaugeRoom.above + row * (this.named ? 35 : 23)) * this.size;
        if (!row) {
          trace(pen, [[nodeX, nodeY], [x, y]]);
          paint(pen, null, colours.node, 1);
        }
        const { pick } = this.run.stayAt(patient, time);
        const boarding = patients.length === 1 && pick?.start < time ? (time - pick.start) / (pick.end - pick.start) : 0;
        if (boarding) [x, y] = [x, y].map((start, axis) => start + (places[pick.vehicle.id][axis] - start) * boarding);
        this.put(pen, x, y, { patients }, () => {
          if (patient.arrival > 0 && time - patient.arrival < 1) {
            disc(pen, 0, 0, 15 + 8 * (time - patient.arrival));
            paint(pen, null, colours.text, 1.5 * (1 - time + patient.arrival) + 0.01);
          }
          if (patients.some((p) => p.dueAt < time)) {
            disc(pen, 0, 0, 13);
            paint(pen, null, colours.bad, 2.5);
          }
          pen.globalAlpha = patient.wanted && !patients.every((p) => p.releasedAt > time) ? 1 : 0.45;
          drawPatient(pen, patient.priority, this.size > 0.6);
          if (labels[i]) write(pen, labels[i], 0, -17, colours.text, { size: 10.5, weight: 600, halo: colours.map });
        }, 1 - 0.3 * boarding);
      });
    }
  }

  drawVehicles(pen, states, places, time) {
    const { failure } = this.run;
    for (const state of states) {
      const { vehicle, event, aboard, idle } = state, last = event ?? vehicle.events[state.done - 1];
      const facing = last && last.to.x < last.from.x ? -1 : 1;
      const blamed = failure?.vehicle === vehicle && time >= failure.time;
      this.put(pen, ...places[vehicle.id], { state }, () => {
        if (blamed || (idle && this.switches.coverage)) {
          disc(pen, 0, 0, 24);
          paint(pen, null, blamed ? colours.bad : this.coverage.colour(vehicle), 4);
        }
        pen.globalAlpha = vehicle.available ? 1 : 0.5;
        if (vehicle.kind !== "van") return drawAircraft(pen, vehicle.kind, facing);
        drawVehicle(pen, vehicle.sign, Math.max(0, ...aboard.map((patient) => patient.priority)), facing, aboard.length > 0);
        drawVehicleGauges(pen, vehicle, time, facing);
        if (vehicle.sign === "+" && this.named) {
          write(pen, shortened(vehicle.name, 10), 0, 18 + this.gaugeRoom.below, colours.ambulance, { size: 10, halo: colours.map });
        }
      }, this.vanSize / this.size);
    }
  }

  /** What is under a pixel: a symbol, else a location, else a road. */
  find(x, y) {
    const nearest = (items, reach, distance) => items.reduce((best, item) => {
      const far = distance(item);
      return far <= best.far ? { item, far } : best;
    }, { far: reach }).item;
    const project = this.camera.projection(), to = ([otherX, otherY]) => Math.hypot(otherX - x, otherY - y);
    const hit = nearest(this.hits, 16 * this.size + 2, (item) => to([item.x, item.y]));
    if (hit) return hit;
    const posts = this.run.posts?.posts.map((post) => post.node) ?? [];
    const node = nearest(posts, 11, (item) => to(project(item))) ?? nearest(this.run.nodes, 10, (item) => to(project(item)));
    if (node) return { node };
    const road = nearest(this.run.roads, 4, ({ tail, head }) => {
      const pixels = (this.run.streets.length ? this.run.way(tail, head) : [tail, head]).map(project);
      return Math.min(...pixels.slice(1).map(([bx, by], i) => {
        const [ax, ay] = pixels[i], share = ((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2);
        return share >= 0 && share <= 1 ? to([ax + share * (bx - ax), ay + share * (by - ay)]) : Infinity;
      }));
    });
    return road && { road };
  }
}
