// Pan and zoom. Maps side by side share one camera.

function boxOf(points) {
  const span = (axis) => points.reduce(
    ([low, high], point) => [Math.min(low, point[axis]), Math.max(high, point[axis])], [Infinity, -Infinity]);
  const [[left, right], [bottom, top]] = points.length ? [span("x"), span("y")] : [[0, 0], [0, 0]];
  return { x: (left + right) / 2, y: (bottom + top) / 2, width: right - left, height: top - bottom };
}

class Camera {
  constructor(onChange) {
    Object.assign(this, { onChange, zoom: 1, margins: { left: 0, right: 0, top: 0, bottom: 0 } });
  }

  /** Takes in a new size of the window or new places of the nodes, and keeps looking at the same part. */
  frame(width, height, nodes) {
    const old = this.box, box = boxOf(nodes);
    const kept = (axis, side) => box[axis] + (old?.[side] ? (this[axis] - old[axis]) * box[side] / old[side] : 0);
    Object.assign(this, { x: kept("x", "width"), y: kept("y", "height"), box, width, height });
  }

  /** Leaves margins for what stands around nodes, and for the caption and the zoom buttons. */
  makeRoom(stacks) {
    const { box, width, height } = this, margins = this.margins = { left: 20, right: 20, top: 20, bottom: 20 };
    for (const _ of [1, 2]) {
      const scale = this.scale / this.zoom;
      for (const { node, side, up, down } of stacks) {
        const [x, y] = [(node.x - box.x) * scale, (node.y - box.y) * scale];
        const [across, along] = [box.width * scale / 2, box.height * scale / 2];
        const needs = { left: side - across - x, right: side - across + x, top: up - along + y, bottom: down - along - y };
        if (x - side < 260 - width / 2) needs.top += 36;
        if (along - y - up < 120) needs.right += 44;
        for (const edge of Object.keys(margins)) margins[edge] = Math.max(margins[edge], needs[edge] + 4);
      }
    }
    for (const edge of Object.keys(margins)) margins[edge] = Math.min(margins[edge], 0.36 * (/top|bottom/.test(edge) ? height : width));
  }

  /** Pixels for one unit of the map. */
  get scale() {
    const { left, right, top, bottom } = this.margins, room = (pixels, side) => (side ? pixels / side : Infinity);
    const whole = Math.min(room(this.width - left - right, this.box.width), room(this.height - top - bottom, this.box.height));
    return this.zoom * (Number.isFinite(whole) ? whole : 1);
  }

  get middle() {
    const { left, right, top, bottom } = this.margins;
    return [(this.width + left - right) / 2, (this.height + top - bottom) / 2];
  }

  /** A function from a node to its pixel. It keeps the view of the moment at which it was made. */
  projection() {
    const { x, y, scale, middle } = this;
    const project = (node) => [middle[0] + (node.x - x) * scale, middle[1] - (node.y - y) * scale];
    return Object.assign(project, { scale });
  }

  fit() {
    Object.assign(this, { x: this.box.x, y: this.box.y, zoom: 1 });
    this.onChange();
  }

  pan(across, down) {
    this.x -= across / this.scale;
    this.y += down / this.scale;
    this.onChange();
  }

  zoomBy(factor, x = this.width / 2, y = this.height / 2) {
    factor = Math.min(Math.max(this.zoom * factor, 0.5), 2000) / this.zoom;
    this.zoom *= factor;
    this.pan((this.middle[0] - x) * (factor - 1), (this.middle[1] - y) * (factor - 1));
  }

  /** Dragging, pinching, the wheel and double clicks on an element. */
  follow(element) {
    const fingers = new Map();
    element.addEventListener("pointerdown", (event) => {
      element.setPointerCapture(event.pointerId);
      fingers.set(event.pointerId, [event.offsetX, event.offsetY]);
    });
    element.addEventListener("pointermove", ({ pointerId, offsetX: x, offsetY: y }) => {
      if (!fingers.has(pointerId)) return;
      const [oldX, oldY] = fingers.get(pointerId);
      const other = [...fingers].find(([id]) => id !== pointerId)?.[1];
      fingers.set(pointerId, [x, y]);
      if (!other) return this.pan(x - oldX, y - oldY);
      const spread = (a, b) => Math.max(Math.hypot(a - other[0], b - other[1]), 1);
      this.zoomBy(spread(x, y) / spread(oldX, oldY), ...other);
    });
    for (const type of ["pointerup", "pointercancel"]) {
      element.addEventListener(type, (event) => fingers.delete(event.pointerId));
    }
    element.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoomBy(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.offsetX, event.offsetY);
    }, { passive: false });
    element.addEventListener("dblclick", (event) => this.zoomBy(2, event.offsetX, event.offsetY));
  }
}
