// Shows the very document that "Save" downloads. In here, its times lead on to the person's trends.

import { html, show } from "./dom.js";
import { address, get, station } from "./station.js";

const PERIODS = { "Last hour": 3600, "Last 24 hours": 86400, "Whole log": null };

export class ReviewView {
  constructor(root, personId) {
    this.personId = personId || null;
    this.bar = html("p", { class: "actions" });
    this.body = html("div", { class: "review" });
    root.replaceChildren(this.bar, this.body);
    this.load(PERIODS["Last 24 hours"]);
  }

  draw() {}

  close() {}

  async load(durationS) {
    const query = { person: this.personId, squad: this.personId ? null : station.squad, duration_s: durationS };
    this.query = query;
    show(
      this.bar,
      Object.entries(PERIODS).map(([label, seconds]) =>
        html("button", { click: () => this.load(seconds), "aria-pressed": String(seconds === durationS) }, label),
      ),
      html("a", { href: address("/api/export/review", query) }, "Save as HTML"),
      html("a", { href: address("/api/export/csv", query) }, "CSV"),
      html("a", { href: address("/api/export/fhir", query) }, "FHIR"),
    );
    this.body.replaceChildren(html("p", { class: "empty" }, "Reading the log…"));
    try {
      const text = await (await get("/api/export/review", query)).text();
      // Its own style sheet is already loaded here, and this page's policy would refuse the inline copy.
      const page = new DOMParser().parseFromString(text.slice(text.indexOf("<body")), "text/html");
      for (const moment of page.querySelectorAll("time[data-person]")) {
        const href = `#person/${encodeURIComponent(moment.dataset.person)}/${Date.parse(moment.dateTime) / 1000}`;
        moment.replaceWith(html("a", { href }, moment.textContent));
      }
      if (query === this.query) this.body.replaceChildren(...page.body.childNodes);
    } catch (error) {
      this.body.replaceChildren(html("p", { class: "empty" }, `No review: ${error.message}`));
    }
  }
}
