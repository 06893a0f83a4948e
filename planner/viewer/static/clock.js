// The shared position in the plans. It runs along an axis on which one unit is a step, or a typical action's length.

const LONGEST_GAP = 30; // longer stretches in which nothing happens take one unit
const UNITS_A_SECOND = 1.25;
const GLIDE_MS = 280;

class Clock {
  constructor(runs, onChange) {
    this.timed = runs.some((run) => run.timed);
    const times = [...new Set(runs.flatMap((run) => run.times()))].sort((a, b) => a - b);
    if (this.timed) {
      const lengths = runs.flatMap((run) => run.events.map((event) => event.end - event.start));
      const unit = lengths.reduce((sum, length) => sum + length, 0) / lengths.length || 1;
      this.ticks = times;
      this.places = times.map((time) => time / unit);
    } else {
      this.ticks = times.flatMap((time, i) => {
        const gap = times[i + 1] - time;
        return gap <= LONGEST_GAP ? Array.from({ length: gap }, (_, offset) => time + offset) : [time];
      });
      this.places = this.ticks.map((_, i) => i);
    }
    this.length = this.places.at(-1);
    // The text shows `target` at once, while the picture at `place` may still be gliding there.
    Object.assign(this, { onChange, place: 0, target: 0, speed: 1, playing: false });
  }

  timeAt(place) { return interpolate(this.places, this.ticks, place); }
  placeOf(time) { return interpolate(this.ticks, this.places, time); }
  snap(place) { return Math.min(Math.max(this.timed ? place : Math.round(place), 0), this.length); }
  get pictureTime() { return this.timeAt(this.place); }
  get textTime() { return this.timeAt(this.timed ? this.target : Math.floor(this.target)); }

  jump(place) {
    this.place = this.target = this.snap(place);
    this.glide = undefined;
    this.onChange();
  }

  step(count) {
    const tick = countUpTo(this.places, this.target) - 1;
    const between = count < 0 && this.places[tick] < this.target;
    this.target = this.places[Math.min(Math.max(tick + count + between, 0), this.ticks.length - 1)];
    this.playing = false;
    if (matchMedia("(prefers-reduced-motion: reduce)").matches) return this.jump(this.target);
    this.glide = { from: this.place, began: performance.now() };
    this.onChange();
  }

  play(playing = !this.playing) {
    if (playing && this.target >= this.length) this.jump(0);
    if (!playing && !this.timed && this.target % 1) return this.step(1);
    Object.assign(this, { playing, glide: undefined, lastFrame: performance.now() });
    this.onChange();
  }

  /** Moves on to the present. Returns whether there is more to move. */
  advance() {
    const now = performance.now();
    if (this.playing) {
      const seconds = Math.min(now - this.lastFrame, 250) / 1000;
      this.place = this.target = Math.min(this.target + seconds * this.speed * UNITS_A_SECOND, this.length);
      this.playing = this.place < this.length;
      this.lastFrame = now;
    } else if (this.glide) {
      const share = (now - this.glide.began) / GLIDE_MS;
      this.place = share < 1 ? this.glide.from + (this.target - this.glide.from) * share : this.target;
      if (share >= 1) this.glide = undefined;
    }
    return this.playing || Boolean(this.glide);
  }
}
