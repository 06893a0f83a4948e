// The result of a location model (Cover in scene.py): posts, the demand that each serves, and the figures.

const SPOKES = 3000; // with more points, no lines lead to the posts
const AIRCRAFT = { H: "helicopter", P: "plane" };

function drawPost(pen, colour, sign) {
  pen.beginPath();
  pen.roundRect(-9, -9, 18, 18, 4);
  paint(pen, colour, colours.text, 2);
  write(pen, sign, 0, 1, "#ffffff", { size: 12, halo: "#00000088" });
}

/** Full if served as aimed for, hollow if less well, and a cross if out of reach. */
function drawServed(pen, x, y, radius, colour, level) {
  if (level) {
    disc(pen, x, y, radius);
    return level === 2 ? paint(pen, colour) : paint(pen, null, colour, 1.2);
  }
  const arm = radius * 0.8 + 0.5;
  trace(pen, [[x - arm, y - arm], [x + arm, y + arm], [x, y], [x - arm, y + arm], [x + arm, y - arm]]);
  paint(pen, null, colours.bad, Math.min(arm / 2.6, 1.8));
}

function drawSite(pen, x, y, size) {
  pen.beginPath();
  pen.rect(x - size, y - size, 2 * size, 2 * size);
  paint(pen, colours.card, colours.muted, 1);
}

function drawDelivery(pen, x, y, arm) {
  trace(pen, [[x - arm, y], [x + arm, y], [x, y], [x, y - arm], [x, y + arm]]);
  paint(pen, null, colours.hospital, arm / 2);
}

class Posts {
  constructor([unit, radius, points, sites, posts, figures, deliveries = []], nodes, straight) {
    Object.assign(this, { unit, radius, figures, straight, sites: sites.map((site) => nodes[site]) });
    this.posts = posts.map(([node, vehicles, demand, tint, sign]) => (
      nodes[node].post = { node: nodes[node], vehicles, demand, tint, sign }));
    this.points = points.map(([node, post, cost, level]) => (nodes[node].served = { node: nodes[node], post: this.posts[post], cost, level }));
    this.deliveries = deliveries.map(([pickup, node]) => [this.points[pickup], nodes[node]]);
    const near = (post) => this.posts.filter(({ node }) => Math.hypot(node.x - post.node.x, node.y - post.node.y) <= radius).length;
    this.overlap = radius ? Math.max(...this.posts.slice(0, 200).map(near)) : 1; // how many circles may lie on one another
    this.air = this.posts[0].sign in AIRCRAFT;
    this.demand = this.points.reduce((sum, { node }) => sum + node.demand, 0);
  }

  colour(post) { return post ? palette.posts[post.tint % palette.posts.length] : colours.bad; }
  share(post) { return `${(100 * post.demand / this.demand).toFixed(1)}%`; }

  about() {
    const vehicles = this.posts.reduce((sum, post) => sum + post.vehicles, 0);
    if (this.air) return `${vehicles} aircraft · ${counted(this.points.length, "mission")}`;
    return `${counted(vehicles, "vehicle")} at ${counted(this.posts.length, "post")} · ${counted(this.points.length, "demand point")}`;
  }

  draw(pen, project, pixels, offScreen, spacing, showDemand) {
    const points = showDemand ? this.points.filter(({ node }) => !offScreen[node.id]) : [];
    const usual = Math.min(Math.max(spacing * 0.17, this.points.length < 300 ? 3.5 : 0.9), 6), mean = this.demand / this.points.length;
    const few = this.sites.length <= 100; // else they would hide the demand
    pen.globalAlpha = 0.45;
    if (!few) for (const site of this.sites) drawSite(pen, ...pixels[site.id], 1.5);
    for (const post of this.radius ? this.posts : []) {
      disc(pen, ...pixels[post.node.id], this.radius * project.scale);
      pen.globalAlpha = Math.min(this.posts.length > 12 ? 0.03 : 0.07, 0.2 / this.overlap);
      paint(pen, this.colour(post));
      pen.globalAlpha = this.posts.length > 12 ? 0.3 : 0.6;
      paint(pen, null, this.colour(post));
    }
    pen.globalAlpha = points.length > 600 ? 0.07 : 0.25;
    for (const { node, post, level } of points.length <= SPOKES && this.straight && !this.radius ? points : []) {
      if (!post || !level) continue;
      trace(pen, [pixels[node.id], pixels[post.node.id]]);
      paint(pen, null, this.colour(post));
    }
    pen.globalAlpha = this.deliveries.length > 300 ? 0.1 : 0.4;
    pen.setLineDash([1, 3]);
    for (const [{ node, post }, end] of showDemand ? this.deliveries : []) {
      trace(pen, [pixels[node.id], pixels[end.id]]);
      paint(pen, null, this.colour(post));
    }
    pen.setLineDash([]);
    pen.globalAlpha = 0.8;
    for (const { node, post, level } of points) {
      drawServed(pen, ...pixels[node.id], usual * Math.min(0.45 + 0.55 * Math.sqrt(node.demand / mean), 3), this.colour(post), level);
    }
    pen.globalAlpha = 1;
    if (few) for (const site of this.sites) drawSite(pen, ...pixels[site.id], 3);
    const ends = new Set(this.deliveries.map(([, end]) => end));
    for (const end of ends) drawDelivery(pen, ...pixels[end.id], ends.size > 100 ? 2.5 : 5);
    const size = this.posts.length > 40 ? 0.7 : 1;
    for (const post of this.posts) drawAt(pen, ...pixels[post.node.id], size, () => drawPost(pen, this.colour(post), post.sign));
  }

  describe({ name, demand, post, served }) {
    if (post && this.air) return `Base ${name}\nA ${AIRCRAFT[post.sign]}\nFlies ${this.share(post)} of the missions`;
    if (served && this.air) return `Pickup of ${name}\n${figure(served.cost)} km out and back from ${served.post.node.name}`;
    if (this.air) return name;
    if (post) return `Post ${name}\n${counted(post.vehicles, "vehicle")}\nServes ${this.share(post)} of the demand`;
    if (!served) return `Site ${name}\nNot chosen`;
    const way = served.post ? `${figure(served.cost)} ${this.unit} from ${served.post.node.name}` : "No post has a way here";
    return `Point ${name}\nDemand: ${figure(demand)}\n${way}`;
  }

  fill(totals, list) {
    totals.classList.add("figures");
    totals.replaceChildren(...this.figures.map(([label, value, today]) => element(
      "div", "", element("dt", "", label), element("dd", "", element("b", "", value), element("small", "", today && `today ${today}`)))));
    list.querySelector("h2").textContent = this.air ? "Bases, and their share of missions" : "Posts, and their share of the demand";
    list.querySelector("ul").replaceChildren(...this.posts.map((post) => {
      const tint = element("i", "tint");
      tint.style.background = this.colour(post);
      return element("li", "", tint, element("b", "", element("bdi", "", post.node.name)), element("small", "", ` ${this.share(post)}`));
    }));
  }

  legend() {
    const [colour] = colours.fleet, has = (level) => this.points.some((point) => point.level === level);
    if (this.air) {
      return [
        ["Base of a helicopter", 22, (pen) => drawPost(pen, colour, "H")],
        ["Base of a plane", 22, (pen) => drawPost(pen, colour, "P")],
        ["Other base", 10, (pen) => drawSite(pen, 0, 0, 3)],
        ["Pickup, in its aircraft's colour", 12, (pen) => drawServed(pen, 0, 0, 5, colour, 2)],
        this.deliveries.length && ["Delivery, dotted from its pickup", 12, (pen) => drawDelivery(pen, 0, 0, 5)],
      ].filter(Boolean);
    }
    return [
      ["Vehicle", 32, (pen) => drawAt(pen, 0, 1, 0.78, () => drawVehicle(pen, "empty", 0))],
      ["Post, with its number of vehicles", 22, (pen) => drawPost(pen, colour, 1)],
      this.sites.length && ["Other site", 10, (pen) => drawSite(pen, 0, 0, 3)],
      ["Demand, in the colour of its post", 12, (pen) => drawServed(pen, 0, 0, 5, colour, 2)],
      has(1) && ["Covered only once", 14, (pen) => drawServed(pen, 0, 0, 5, colour, 1)],
      has(0) && ["Not covered", 14, (pen) => drawServed(pen, 0, 0, 4, colour, 0)],
      this.radius && ["Radius", 24, (pen) => { disc(pen, 0, 0, 10); paint(pen, null, colour); }],
    ];
  }
}
