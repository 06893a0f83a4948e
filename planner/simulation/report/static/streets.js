// A road map with a choice of policy. Its owner draws on it, and says what is under the pointer.

const placesOf = (rows) => rows.map(([name, x, y]) => ({ name, x, y }));

function drawStation(pen) {
  trace(pen, [[-5, 5], [-5, -2], [0, -6.5], [5, -2], [5, 5]], true);
  paint(pen, colours.card, colours.text, 1.4);
}

const PLACES_LEGEND = [["Station", drawStation], ["Hospital", (pen) => drawAt(pen, 0, 0, 0.75, drawHospital)]];

/** Ordinary roads and fast ones, each as one path in kilometres. */
function pathsOf({ lines, fast }) {
  const paths = [new Path2D(), new Path2D()], quick = new Set(fast);
  lines.forEach((xy, line) => {
    const path = paths[Number(quick.has(line))];
    for (let i = 0; i < xy.length; i += 2) path[i ? "lineTo" : "moveTo"](xy[i], xy[i + 1]);
  });
  return paths;
}

class StreetView {
  constructor(study, camera, policy, onChoice, choices = study.policies) {
    this.element = document.getElementById("map").content.firstElementChild.cloneNode(true);
    for (const name of ["backdrop", "actors", "choice", "note"]) this[name] = this.element.querySelector(`.${name}`);
    Object.assign(this, { study, camera, hits: [] });
    this.choice.append(...choices.map((name) => new Option(name)));
    Object.assign(this.choice, { selectedIndex: policy, onchange: onChoice });
    camera.follow(this.actors);
    // Without Ctrl, the wheel scrolls the page.
    this.element.addEventListener("wheel", (event) => event.ctrlKey || event.metaKey || event.stopPropagation(), { capture: true, passive: true });
    this.element.querySelector(".in").onclick = () => camera.zoomBy(1.6);
    this.element.querySelector(".out").onclick = () => camera.zoomBy(1 / 1.6);
    this.element.querySelector(".fit").onclick = () => camera.fit();
    this.actors.onpointermove = this.actors.onclick = (event) => {
      const gap = (hit) => Math.hypot(hit.x - event.offsetX, hit.y - event.offsetY) - (hit.bonus ?? 0);
      const nearest = this.hits.reduce((best, hit) => (gap(hit) < (best ? gap(best) : 12) ? hit : best), undefined);
      showTip(!event.buttons && nearest?.text(), event);
    };
    this.actors.onpointerleave = (event) => event.pointerType === "mouse" && showTip();
  }

  get policy() { return this.choice.selectedIndex; }

  frame(points = pointsOf(this.study.late.xy)) {
    const { stations, hospitals } = this.study;
    this.camera.frame(this.element.clientWidth, this.element.clientHeight, [...placesOf([...stations, ...hospitals]), ...points]);
    this.camera.margins = { left: 18, right: 18, top: 24, bottom: 28 };
  }

  drawRoads() {
    const { width, height, scale, zoom } = this.camera, pen = prepare(this.backdrop, width, height);
    pen.save();
    pen.translate(...this.camera.projection()({ x: 0, y: 0 }));
    pen.scale(scale, -scale);
    (this.study.paths ??= pathsOf(this.study)).forEach((path, quick) => {
      Object.assign(pen, { strokeStyle: colours.road, lineWidth: (quick ? 1.7 : 0.7) * Math.min(zoom ** 0.4, 2.5) / scale });
      pen.stroke(path);
    });
    pen.restore();
    const km = ticksOf(0, 420 / scale)[1];
    trace(pen, [[12, height - 14], [12, height - 10], [12 + km * scale, height - 10], [12 + km * scale, height - 14]]);
    paint(pen, null, colours.text);
    write(pen, `${figure(km)} km`, 16, height - 19, colours.text, { weight: 400, align: "left", halo: colours.map });
  }

  /** Clears the layer of the symbols, and returns its pen. */
  begin() {
    this.hits = [];
    return prepare(this.actors, this.camera.width, this.camera.height);
  }

  drawPlaces(pen) {
    const project = this.camera.projection();
    for (const [kind, rows, draw, size] of [["Station", this.study.stations, drawStation, 1], ["Hospital", this.study.hospitals, drawHospital, 0.75]]) {
      for (const place of placesOf(rows)) {
        const [x, y] = project(place);
        drawAt(pen, x, y, size, draw);
        if (draw === drawStation && rows.length <= 30 * this.camera.zoom ** 2 && (place.name.length <= 4 || this.camera.zoom > 1.5)) {
          write(pen, shortened(place.name, 22), x, y + 15, colours.muted, { weight: 500, halo: colours.map });
        }
        this.hits.push({ x, y, bonus: 4, text: () => `${kind} ${place.name}` });
      }
    }
  }
}
