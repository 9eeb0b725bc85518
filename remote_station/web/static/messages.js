import { byId, html, personLink, show, toast } from "./dom.js";
import { post, station } from "./station.js";
import { zulu } from "./words.js";

const LONGEST_NOTE = 500;

const isOurs = (message) => message.device === station.parts.get("station").name;

const about = (message) => message.person_id && [personLink(message.person_id, message.person), ": "];

function answerButtons(question) {
  const reply = (yes) => () =>
    post("/ui/replies", { question: question.id, yes }).catch((error) => toast(`Not sent: ${error.message}`));
  return [html("button", { click: reply(true) }, "Yes"), html("button", { click: reply(false) }, "No")];
}

/** Beside the alarms on every page, since the messages themselves are often out of sight. */
export function drawQuestions() {
  const talk = station.all("squad").flatMap((squad) => squad.talk);
  const waiting = talk.filter((message) => message.question && !message.replies.length && !isOurs(message));
  const row = (question) => {
    const asked = html("small", {}, `${zulu(question.time)} ${question.device}`);
    const words = html("span", {}, about(question), html("bdi", {}, question.text), asked);
    return html("li", { class: "question", "data-message": question.id }, words, answerButtons(question));
  };
  show(byId("questions"), waiting.map(row));
  byId("questions-panel").hidden = !waiting.length;
}

/** Notes and yes/no questions to and from the medics: those about one person, or all of them. */
export class Messages {
  constructor(panel, personId = null) {
    this.personId = personId;
    this.list = html("ul", { class: "messages" });
    this.text = html("input", { required: true, pattern: ".*\\S.*", maxlength: LONGEST_NOTE, "aria-label": "Message" });
    this.form = html(
      "form",
      { submit: (event) => this.send(event) },
      this.text,
      html("button", { value: "note" }, "Send"),
      html("button", { value: "question" }, "Ask yes/no"),
    );
    panel.append(html("h2", {}, "Messages"), this.list, this.form);
  }

  target() {
    if (this.personId) return station.parts.has(`person/${this.personId}`) && { person_id: this.personId };
    const squads = station.parts.get("station")?.squads ?? [];
    const squad = station.squad || (squads.length === 1 && squads[0]);
    return squad && { squad };
  }

  async send(event) {
    event.preventDefault();
    try {
      await post("/api/notes", { ...this.target(), text: this.text.value, question: event.submitter.value === "question" });
      this.text.value = "";
    } catch (error) {
      toast(`Not sent: ${error.message}`);
    }
  }

  answer(message) {
    if (message.replies.length) return html("b", {}, message.replies.join(", "));
    return isOurs(message) ? html("small", {}, "no answer yet") : answerButtons(message);
  }

  row(message) {
    return html(
      "li",
      { "data-message": message.id },
      html("small", {}, `${zulu(message.time)} ${message.device}`),
      html("span", {}, !this.personId && about(message), html("bdi", {}, message.text)),
      message.question && this.answer(message),
    );
  }

  draw() {
    const all = station.all("squad").flatMap((squad) => squad.talk.toReversed());
    const messages = all.filter((message) => !this.personId || message.person_id === this.personId);
    // Within one squad they are already in order, by a count that no wrong clock disturbs.
    if (!this.personId && station.all("squad").length > 1) messages.sort((one, other) => other.time - one.time);
    show(this.list, messages.length ? messages.map((message) => this.row(message)) : html("li", { class: "empty" }, "None"));
    this.text.placeholder = this.target() ? "Message to the medic" : "Choose a squad to write to";
    for (const control of this.form.elements) control.disabled = !this.target();
  }
}
