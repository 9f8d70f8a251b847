// Joins the parts of the page around the draft that is open.

import { byId, element } from "./dom";
import * as drafts from "./drafts";
import { Editor } from "./editor";
import { language } from "./language";
import { showControls, showMenu } from "./menu";
import type { EventOf, Example, Premises } from "./messages";
import { Results } from "./results";
import { Runner } from "./runner";

const FIRST_EXAMPLE = "tutorial/2_failure.prex";
const NEW_TEXT = "fn roll() {\n  sample uniform(1..=6)\n}\n\nquery faces = dist(roll())\n";
const NEW_PGCL = "nat x;\n\nwhile (0 < x) {\n  tick(1);\n  { x := x - 1 } [2/3] { x := x + 1 }\n}\n";
const MILLISECONDS_OF_REST_BEFORE_A_CHECK = 250;

function tell(message: string): void {
  byId("notice").textContent = message;
}

class Playground {
  private readonly editor: Editor;
  private readonly results: Results;
  private readonly examples: Example[];
  private draft = plain("", "");
  private checkTimer?: number;
  private shownOutline = "";

  /** `checker` has a worker of its own, so that errors and hints come while a long run goes on. */
  constructor(
    private readonly checker: Runner,
    runner: Runner,
    { examples, keywords, itemWords }: EventOf<"start">,
  ) {
    this.examples = examples;
    this.editor = new Editor({
      language: (name) => language(name, keywords, itemWords),
      examples,
      changed: (text) => {
        this.draft.text = text;
        this.changed();
        clearTimeout(this.checkTimer);
        this.checkTimer = setTimeout(() => this.check(), MILLISECONDS_OF_REST_BEFORE_A_CHECK);
      },
      lookUp: async (ask, line, column) => (await checker.get({ ...this.draft, ask, line, column }, "symbols"))?.symbols ?? [],
    });
    this.results = new Results(runner, (notes) => this.editor.showNotes(notes));

    const [menu, expression] = [byId<HTMLSelectElement>("menu"), byId<HTMLInputElement>("expression")];
    menu.onchange = () => this.open(this.find(menu.value));
    byId("new").onclick = () => this.open({ ...plain("main.prex", NEW_TEXT), title: freeTitle("Program") });
    byId("new-pgcl").onclick = () => this.open({ ...plain("main.pgcl", NEW_PGCL), title: freeTitle("pGCL program") });
    byId("reset").onclick = () => this.reset();
    byId("share").onclick = () => this.share();
    byId("stop").onclick = () => runner.stop();
    onSubmit("running", () => this.run());
    onSubmit("asking", () => expression.value.trim() && this.results.ask(this.draft, expression.value));
    let latest = "explain";
    for (const ask of ["explain", "prove"] as const) {
      byId(ask).onclick = () => {
        latest = ask;
        if (expression.value.trim()) this.results.page(ask, this.draft, expression.value, premises());
      };
    }
    // Enter in one of these boxes would otherwise evaluate, and ignore them.
    byId("premises").onkeydown = (key) => {
      if (key.key !== "Enter" || !(key.target instanceof HTMLInputElement)) return;
      key.preventDefault();
      byId(latest).click();
    };
    addEventListener("keydown", (key) => key.key === "Enter" && (key.ctrlKey || key.metaKey) && this.run());
    addEventListener("hashchange", () => drafts.hasLink() && this.start());
  }

  async start(): Promise<void> {
    const hasLink = drafts.hasLink();
    const linked = hasLink ? await drafts.linked() : undefined;
    // A link replaces none of the user's work, and a reload must show their edits rather than the link again.
    if (hasLink) history.replaceState(null, "", location.pathname + location.search);
    if (linked) linked.title = drafts.stored().find((own) => isSame(own, linked))?.title ?? freeTitle("From a link");
    await this.open(linked ?? drafts.latest() ?? this.find(FIRST_EXAMPLE));
    if (hasLink && !linked) tell("The link is damaged, or was cut short.");
  }

  private original(title: string): drafts.Draft | undefined {
    const example = this.examples.find(({ name }) => name === title);
    return example && plain(example.name, example.text);
  }

  private find(title: string): drafts.Draft {
    return drafts.stored().find((own) => own.title === title) ?? this.original(title) ?? this.draft;
  }

  private async open(draft: drafts.Draft): Promise<void> {
    this.draft = draft;
    this.shownOutline = "";
    byId("controls").replaceChildren();
    this.editor.open(draft.name, draft.text);
    this.keep();
    showMenu(this.examples, draft);
    await this.run();
  }

  private async run(): Promise<void> {
    await this.check();
    void this.results.run(this.draft);
  }

  /** Gives whether the draft differs from the example that it began as. */
  private keep(): boolean {
    const original = this.original(this.draft.title);
    const isEdited = !original || !isSame(original, this.draft);
    byId("reset").hidden = !original || !isEdited;
    tell(drafts.store(this.draft, isEdited) ? "" : "This browser is not keeping your text. Copy a link to save it.");
    return isEdited;
  }

  private changed(): void {
    if (!this.keep()) drafts.forget(this.draft.title);
    this.results.outdate();
  }

  private async check(): Promise<void> {
    const [draft, text] = [this.draft, this.draft.text];
    await this.checker.ask({ ...draft, ask: "check" }, (event) => {
      if (draft !== this.draft || text !== draft.text) return;
      if (event.event === "error") this.editor.showProblems(event.problems ?? []);
      if (event.event !== "outline") return;
      this.editor.showProblems([]);
      // New boxes would take the cursor out of the old ones.
      if (JSON.stringify(event) !== this.shownOutline) showControls(event, draft, () => this.changed());
      this.shownOutline = JSON.stringify(event);
    });
  }

  private async reset(): Promise<void> {
    Object.assign(this.draft, { field: "", within: "", params: {} });
    this.shownOutline = "";
    this.editor.replace(this.original(this.draft.title)?.text ?? this.draft.text);
    await this.run();
  }

  private async share(): Promise<void> {
    const link = await drafts.link(this.draft);
    const box = element("input", { value: link, readOnly: true, ariaLabel: "The link" });
    const isCopied = await navigator.clipboard?.writeText(link).then(() => true, () => false);
    byId("notice").replaceChildren(isCopied ? "The link is copied:" : "Copy this link:", box);
    box.select();
  }
}

/** What the boxes under the expression say, unless they are folded away. */
function premises(): Premises {
  const text = (id: string) => (byId<HTMLDetailsElement>("premises").open ? byId<HTMLInputElement>(id).value : "");
  return { assume: text("assume"), invariant: text("invariant"), states: text("states") };
}

function plain(name: string, text: string): drafts.Draft {
  return { title: name, name, text, field: "", within: "", params: {} };
}

function isSame(first: drafts.Draft, second: drafts.Draft): boolean {
  return drafts.written(first) === drafts.written(second);
}

function freeTitle(stem: string): string {
  const taken = drafts.stored().map(({ title }) => title);
  let number = 1;
  while (taken.includes(`${stem} ${number}`)) number += 1;
  return `${stem} ${number}`;
}

function onSubmit(form: string, act: () => unknown): void {
  byId(form).onsubmit = (event) => {
    event.preventDefault();
    act();
  };
}

async function main(): Promise<void> {
  const module = await WebAssembly.compile(await (await fetch("prex.wasm")).arrayBuffer());
  const checker = new Runner(module);
  const start = await checker.get({ ask: "start" }, "start");
  if (!start) throw new Error("the worker gave no answer");
  document.head.prepend(element("style", {}, start.style));
  await new Playground(checker, new Runner(module), start).start();
}

main().catch((reason) => tell(`Prex could not start. The page must come from a web server, not from a file. (${reason})`));
