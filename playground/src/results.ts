// The work that the user starts, with its progress and its results.

import { byId, element } from "./dom";
import { isPgcl } from "./language";
import type { Event, EventOf, Note, Premises, Program, Question } from "./messages";
import type { Runner } from "./runner";

const failure = (text: string): HTMLElement => element("pre", { className: "failure" }, text);

export class Results {
  private readonly list = byId("results");
  private notes: Note[] = [];
  /** Counts the runs and edits, so that the notes of a text that has changed are not shown. */
  private version = 0;
  private jobs = 0;

  constructor(
    private readonly runner: Runner,
    private readonly showNotes: (notes: Note[]) => void,
  ) {}

  async run(program: Program): Promise<void> {
    this.runner.stop();
    this.outdate();
    this.list.replaceChildren();
    const isWhole = await this.evaluate(program, { ask: "run" }, (result) => this.list.append(result));
    if (isWhole && this.list.childElementCount === 0) {
      const advice = isPgcl(program.name)
        ? "Type a query such as wp(1), or a claim such as wp(1) = 1, in the box above."
        : "Add a query or a check to get an answer.";
      this.list.append(element("p", { className: "faint" }, `The program has no mistakes. ${advice}`));
    }
  }

  async ask(program: Program, expression: string): Promise<void> {
    await this.evaluate(program, { ask: "eval", expression }, (result) => this.showFirst(result));
  }

  /** Shows the page that explains an expression, or decides a claim. */
  page(ask: "explain" | "prove", program: Program, expression: string, premises: Premises): void {
    const page = this.fold(ask === "prove" ? "Verdict" : "Derivation", structuredClone(program), { ask, expression, ...premises });
    this.showFirst(element("section", {}, element("h3", {}, expression), page));
    page.open = true;
  }

  /** Marks all that is shown as belonging to an earlier program. */
  outdate(): void {
    this.version += 1;
    for (const result of this.list.children) result.classList.add("outdated");
    this.showNotes((this.notes = []));
  }

  private showFirst(result: HTMLElement): void {
    this.list.prepend(result);
    this.list.scrollTop = 0;
  }

  private evaluate(program: Program, question: Question, add: (result: HTMLElement) => void): Promise<boolean> {
    const [asked, version] = [structuredClone(program), this.version];
    return this.work(asked, question, (event) => {
      if (event.event === "error") add(failure(event.text));
      if (event.event !== "result") return;
      const result = this.result(asked, event);
      result.classList.toggle("outdated", version !== this.version);
      add(result);
      if (version === this.version) this.showNotes((this.notes = [...this.notes, ...event.notes]));
    });
  }

  private result(program: Program, { html, expression, canExplain, canFail, hasChooser }: EventOf<"result">): HTMLElement {
    const section = element("div", { innerHTML: html }).firstElementChild as HTMLElement;
    if (canExplain) section.append(this.fold("Derivation", program, { ask: "explain", expression }));
    if (hasChooser) {
      section.append(this.fold("Strategy", program, { ask: "strategy", expression }));
      section.append(this.fold("A run under it", program, { ask: "witness", expression }));
    }
    if (canFail && !hasChooser) section.append(this.fold("A run that fails", program, { ask: "witness", expression }));
    return section;
  }

  /** Something that is worked out when it is first opened. */
  private fold(title: string, program: Program, question: Question): HTMLDetailsElement {
    const content = element("div");
    const details = element("details", { className: "more" }, element("summary", {}, title), content);
    details.ontoggle = async () => {
      if (!details.open || content.hasChildNodes()) return;
      content.append(element("p", { className: "faint" }, "Working…"));
      const isWhole = await this.work(program, question, (event) => {
        if (event.event === "html") content.innerHTML = event.html;
        if (event.event === "text") content.replaceChildren(element("pre", { className: "derivation" }, event.text));
        if (event.event === "error") content.replaceChildren(failure(event.text));
      });
      if (isWhole) return;
      content.replaceChildren();
      details.open = false;
    };
    return details;
  }

  private async work(program: Program, question: Question, listen: (event: Event) => void): Promise<boolean> {
    const [status, stop, start] = [byId("status"), byId<HTMLButtonElement>("stop"), performance.now()];
    const seconds = (digits: number) => `${((performance.now() - start) / 1000).toFixed(digits)} s`;
    let activity = "Working";
    this.jobs += 1;
    stop.disabled = false;
    status.textContent = "Working…";
    const isWhole = await this.runner.ask({ ...program, ...question }, (event) => {
      if (event.event === "doing") activity = event.name;
      if (event.event === "progress") status.textContent = `${seconds(0)}, ${event.steps.toLocaleString("en")} steps: ${activity}`;
      listen(event);
    });
    this.jobs -= 1;
    if (this.jobs === 0) {
      stop.disabled = true;
      status.textContent = isWhole ? `Done in ${seconds(2)}` : `Stopped after ${seconds(1)}`;
    }
    return isWhole;
  }
}
