import { Direction } from "../charts.js";
import { find, say } from "../dom.js";

/** The charts of one participant's link to the room. */
export class LinkCharts {
  #up = new Direction(find("#up", HTMLElement));
  #down = new Direction(find("#down", HTMLElement));
  /** @type {{ id: number, after: number, isAsking: boolean } | null} */
  #subject = null;

  /** Whose they are: a participant's id, zero for this end's, or undefined. */
  get member() {
    return this.#subject?.id;
  }

  /** @param {{ member: number, name: string }} face */
  choose({ member, name }) {
    this.#subject = { id: member, after: 0, isAsking: false };
    say(find("#charts-title", HTMLElement), member ? `${name}’s link` : "Your link");
    this.#up.clear();
    this.#down.clear();
  }

  /** @param {import("./member.js").Member} member */
  async update(member) {
    const subject = this.#subject;
    if (!subject || subject.isAsking) return;
    subject.isAsking = true;
    const samples = await member.timeline(subject.id, subject.after).catch(() => []); // the next update asks again
    subject.isAsking = false;
    if (subject !== this.#subject) return;
    subject.after = samples.at(-1)?.seconds ?? subject.after;
    this.#up.add(samples.map(({ seconds, receive }) => ({ seconds, ...receive })));
    this.#down.add(samples.map(({ seconds, send }) => ({ seconds, ...send })));
  }
}
