// Coverage regions: each location belongs to the idle ambulance with the shortest drive to it.

class Coverage {
  constructor(run) {
    this.run = run;
    this.exits = run.nodes.map(() => []);
    for (const { tail, head, length, back } of run.roads) {
      this.exits[tail.id].push([head.id, length]);
      if (back !== null) this.exits[head.id].push([tail.id, back]);
    }
  }

  /** Returns whether the regions have changed. */
  update(states) {
    const idle = states.filter((state) => state.idle);
    const key = idle.map(({ vehicle, node }) => `${vehicle.id}:${node.id}`).join();
    if (key === this.key) return false;
    const drive = new Float64Array(this.exits.length).fill(Infinity), owner = [];
    const queue = new Set(); // a set is iterated in the order of adding, also while it grows
    const offer = (node, length, vehicle) => {
      if (length >= drive[node]) return;
      drive[node] = length;
      owner[node] = vehicle;
      queue.add(node);
    };
    for (const { vehicle, node } of idle) offer(node.id, 0, vehicle);
    for (const node of queue) {
      queue.delete(node);
      for (const [next, length] of this.exits[node]) offer(next, drive[node] + length, owner[node]);
    }
    // A vehicle keeps its own colour, unless that is taken while another is free.
    const { length } = colours.fleet, tints = new Map();
    for (const { vehicle } of idle) {
      const choices = Array.from({ length }, (_, i) => (vehicle.id + i) % length), used = [...tints.values()];
      tints.set(vehicle, choices.find((tint) => !used.includes(tint)) ?? choices[0]);
    }
    Object.assign(this, { key, drive, owner, tints });
    return true;
  }

  colour(vehicle) { return colours.fleet[this.tints.get(vehicle)]; }

  draw(pen, project, spacing) {
    const { nodes, roads } = this.run, radius = Math.min(Math.max(spacing * 0.3, 2.5), 30);
    if (roads.length <= 600) {
      for (const { tail, head } of roads) {
        if (!this.owner[tail.id] || this.owner[tail.id] !== this.owner[head.id]) continue;
        trace(pen, [project(tail), project(head)]);
        paint(pen, null, this.colour(this.owner[tail.id]), radius * 0.45);
      }
    }
    for (const node of nodes) {
      if (!this.owner[node.id]) continue;
      disc(pen, ...project(node), radius);
      paint(pen, this.colour(this.owner[node.id]));
    }
  }
}
