import { html, show, svg, toast } from "./dom.js";
import { get, post } from "./station.js";
import { zuluDate } from "./words.js";

const PER_SECOND = 100;
const HEIGHT = 120;
const SQUARE_S = 0.2; // The large square of ECG paper.

function trace({ rate_hz, samples, least_span }) {
  const known = samples.filter((sample) => sample !== null);
  const low = known.reduce((least, sample) => Math.min(least, sample), Infinity);
  const high = known.reduce((most, sample) => Math.max(most, sample), -Infinity);
  const y = (sample) => HEIGHT / 2 - ((sample - (high + low) / 2) / Math.max(high - low, least_span)) * (HEIGHT - 20);
  const step = (sample, place) =>
    sample === null ? "" : `${samples[place - 1] == null ? "M" : "L"}${((place / rate_hz) * PER_SECOND).toFixed(1)} ${y(sample).toFixed(1)}`;
  const width = (samples.length / rate_hz) * PER_SECOND;
  let grid = "";
  for (let at = 0; at <= Math.max(width, HEIGHT); at += SQUARE_S * PER_SECOND) grid += `M${at} 0V${HEIGHT}M0 ${at}H${width}`;
  return svg(
    "svg",
    { viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": "ECG strip" },
    svg("path", { class: "paper", d: grid }),
    svg("path", { class: "trace", d: samples.map(step).join("") }),
  );
}

export class Strips {
  constructor(panel, path, moment) {
    Object.assign(this, { path, moment, shown: null, picked: false });
    this.choice = html("select", { "aria-label": "ECG strip", hidden: true, change: () => this.pick() });
    this.ask = html("button", { click: () => this.fetchNew() }, "Fetch a strip");
    this.figure = html("div", {}, html("p", { class: "empty" }, "No strip yet"));
    panel.append(html("h2", {}, "ECG", html("span", { class: "actions" }, this.choice, this.ask)), this.figure);
  }

  /** Shows the newest, or the nearest to the moment being looked at, until the user picks another. */
  offer(strips) {
    if (!strips.length) return;
    const label = ({ time, around_alarm }) => `${zuluDate(time)}${around_alarm ? ", at an alarm" : ""}`;
    show(this.choice, strips.map((strip) => html("option", { value: strip.time }, label(strip))));
    const distance = ({ time }) => (this.moment ? Math.abs(time - this.moment) : -time);
    const best = strips.reduce((one, other) => (distance(other) < distance(one) ? other : one));
    Object.assign(this.choice, { hidden: false, value: this.picked ? this.shown : best.time });
    this.load();
  }

  pick() {
    this.picked = true;
    this.load();
  }

  async load() {
    const time = this.choice.value;
    if (time === this.shown) return;
    this.shown = time;
    try {
      const strip = await (await get(`${this.path}/strip`, { time })).json();
      if (time === this.shown) show(this.figure, trace(strip), html("small", {}, "Squares are 0.2 s. Height is not calibrated."));
    } catch (error) {
      show(this.figure, html("p", { class: "empty" }, error.message));
      this.shown = null;
    }
  }

  async fetchNew() {
    this.ask.disabled = true;
    try {
      await post(`${this.path}/strip`, {});
      Object.assign(this, { picked: false, moment: null });
      toast("The node is sending a strip.");
    } catch (error) {
      toast(`No strip: ${error.message}`);
    }
    this.ask.disabled = false;
  }
}
