// Maps of late calls under two policies, side by side, with one camera and one scale.

const LATE_SHARES = [[0, "#f2c14e"], [0.25, "#ee7f2d"], [0.5, "#d1293d"], [0.75, "#8f2a8c"]];

class LateMaps {
  constructor(section, study) {
    const { xy, calls, late } = study.late, totals = late.map((counts) => counts.reduce((sum, count) => sum + count, 0));
    this.places = pointsOf(xy).map((place, id) => ({ ...place, id, calls: calls[id] }));
    this.camera = new Camera(() => this.draw());
    const best = totals.indexOf(Math.min(...totals.slice(1)), 1);
    this.views = [0, best].filter((policy) => policy >= 0).map((policy) => new StreetView(study, this.camera, policy, () => this.draw()));
    section.querySelector(".columns").append(...this.views.map((view) => view.element));
    Object.assign(this, { section, study, totals, most: Math.max(...late.map((counts) => Math.max(...counts)), 1) });
  }

  resize() {
    this.views[0].frame();
    const shares = LATE_SHARES.map(([from, colour]) => [`${100 * from} to ${100 * from + 25}%`, swatch(colour)]);
    showLegend(this.section, [["Late share of a place's calls:"], ...shares, ...PLACES_LEGEND]);
    this.draw();
  }

  draw() {
    const { camera, places, study: { late: { late, days } } } = this, project = camera.projection();
    // The circles of the worst policy would together cover a twelfth of the whole map.
    const room = camera.width * camera.height / 12 / Math.PI / Math.max(...this.totals, 1);
    const unit = Math.min(Math.sqrt(room) * 0.75, 14 / Math.sqrt(this.most), 5) * Math.min(camera.zoom ** 0.7, 6);
    for (const view of this.views) {
      const pen = view.begin(), counts = late[view.policy];
      view.drawRoads();
      pen.globalAlpha = 0.8;
      for (const place of [...places].sort((a, b) => counts[b.id] - counts[a.id])) {
        const [x, y] = project(place), share = counts[place.id] / place.calls;
        disc(pen, x, y, unit * Math.sqrt(counts[place.id]));
        paint(pen, LATE_SHARES.findLast(([from]) => share >= from)[1]);
        view.hits.push({ x, y, text: () => `${percent(share, 0)} late\n${figure(counts[place.id])} of ${counted(place.calls, "call")} in ${counted(days, "day")}` });
      }
      pen.globalAlpha = 1;
      view.drawPlaces(pen);
      view.note.textContent = `${figure(this.totals[view.policy] / (days || 1))} late calls a day`;
    }
  }
}
