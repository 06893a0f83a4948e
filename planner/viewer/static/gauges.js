// The seats, load, fuel and clock of vehicles, and the beds of hospitals: their readings, words and symbols.

const GAUGE_COLOURS = { seats: "ambulance", load: "ambulance", fuel: "fuel", beds: "hospital" };

class Gauge {
  /** Reads a row of the scene, and adds itself to its vehicle or hospital. */
  constructor([kind, label, owner, full, times, values], run) {
    Object.assign(this, { kind, label, full, values, times: times.map(tidy) });
    (kind === "beds" ? run.hospitals : run.vehicles)[owner].gauges.push(this);
  }

  at(time) { return this.values[countUpTo(this.times, time) - 1]; }

  share(time) { return Math.min(Math.max(this.at(time) / (this.full || 1), 0), 1); }

  outOf(time, between = "/") { return figure(this.at(time)) + (this.full === null ? "" : between + figure(this.full)); }

  sentence(time) {
    const state = { seats: " taken", fuel: " left", beds: " left" }[this.kind] ?? "";
    return `${this.label}${state}: ${this.outOf(time, " of ")}`;
  }

  /** A small bar with the reading, for the panel. */
  meter(time) {
    const meter = element("span", "meter", `${this.label === "beds" ? "" : `${this.label} `}${this.outOf(time)}`);
    meter.dataset.kind = this.kind;
    if (this.full !== null) {
      meter.prepend(element("i", ""));
      meter.style.cssText = `--share: ${100 * this.share(time)}%; --ink: var(--${GAUGE_COLOURS[this.kind]})`;
    }
    return meter;
  }
}

const gaugeOf = (vehicle, ...kinds) => vehicle.gauges.find(({ kind }) => kinds.includes(kind));

/** The pixels that gauges take above and below a van. */
function gaugeRoom(vehicles) {
  const has = (...kinds) => vehicles.some((vehicle) => gaugeOf(vehicle, ...kinds));
  return { above: has("seats", "load") ? 11 : 0, below: has("fuel") ? 6 : 0 };
}

function drawFuel(pen, share, y = 0) {
  for (const [part, colour] of [[1, colours.road], [share, colours.fuel]]) {
    pen.fillStyle = colour;
    pen.fillRect(-14, y - 2, 28 * part, 4);
  }
}

/** Writes the seats or the load on the roof of a van, and draws its fuel under the wheels. */
function drawVehicleGauges(pen, vehicle, time, facing) {
  const [room, fuel] = [gaugeOf(vehicle, "seats", "load"), gaugeOf(vehicle, "fuel")];
  const style = { size: 11, halo: colours.map, align: facing > 0 ? "left" : "right" };
  if (room) write(pen, room.outOf(time), -8 * facing, -16.5, colours.ambulance, style);
  if (fuel) drawFuel(pen, fuel.share(time), 14.5);
}

function drawBedCount(pen, text, isFull) {
  const half = 3.5 + 3.3 * text.length;
  pen.beginPath();
  pen.roundRect(-half, -7, 2 * half, 14, 7);
  paint(pen, isFull ? colours.bad : colours.card, isFull ? colours.bad : colours.hospital, 1.3);
  write(pen, text, 0, 0.7, isFull ? colours.card : colours.text, { size: 10.5 });
}

/** Puts the beds that are left of each kind on the corner of a hospital. */
function drawBeds(pen, hospital, time, scale) {
  const left = hospital.gauges.map((gauge) => gauge.at(time));
  if (!left.length) return;
  drawAt(pen, 8 + 6 * scale, -7 - 4 * scale, scale, () => {
    drawBedCount(pen, left.map(figure).join("·"), left.every((beds) => beds <= 0));
  });
}
