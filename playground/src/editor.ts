// The user's text, and beside it the bundled files in which runs fail.

import { autocompletion, closeBrackets, closeBracketsKeymap, type CompletionContext } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { bracketMatching, forceParsing } from "@codemirror/language";
import { lintGutter, setDiagnostics } from "@codemirror/lint";
import { searchKeymap } from "@codemirror/search";
import { EditorState, type Extension, type Text } from "@codemirror/state";
import { EditorView, hoverTooltip, keymap, lineNumbers } from "@codemirror/view";

import { byId, element } from "./dom";
import { margin, setNotes } from "./margin";
import type { Example, Name, Note, Problem } from "./messages";

export interface Services {
  language(name: string): Extension;
  examples: Example[];
  changed(text: string): void;
  lookUp(ask: "symbol" | "completions", line: number, column: number): Promise<Name[]>;
}

// CodeMirror counts UTF-16 units from the start of the text.
function offset(text: Text, line: number, column: number): number {
  const found = text.line(Math.min(line, text.lines));
  return found.from + [...found.text].slice(0, column - 1).join("").length;
}

function lineAndColumn(text: Text, position: number): [number, number] {
  const line = text.lineAt(position);
  return [line.number, [...line.text.slice(0, position - line.from)].length + 1];
}

function describe({ signature, doc }: Name): HTMLElement {
  return element("div", { className: "about" }, element("code", {}, signature), ...(doc ? [element("p", {}, doc)] : []));
}

export class Editor {
  private readonly own = new EditorView({ parent: byId("own") });
  private readonly library = new EditorView({ parent: byId("library") });
  private name = "";
  private notes: Note[] = [];
  /** The bundled file that is shown in the place of the user's text. */
  private visiting?: string;

  constructor(private readonly services: Services) {}

  open(name: string, text: string): void {
    this.name = name;
    const extensions = [
      this.common(name, "The program"),
      history(),
      bracketMatching(),
      closeBrackets(),
      lintGutter(),
      autocompletion({ override: [(context) => this.complete(context)], icons: false }),
      hoverTooltip((view, position) => this.hover(view.state.doc, position)),
      // Ctrl-Enter belongs to the page.
      keymap.of([{ key: "Mod-Enter", run: () => true }, ...closeBracketsKeymap, ...defaultKeymap, ...historyKeymap]),
      EditorView.updateListener.of((update) => update.docChanged && this.services.changed(update.state.doc.toString())),
    ];
    this.own.setState(EditorState.create({ doc: text, extensions }));
    this.showNotes([]);
  }

  /** Unlike `open`, this can be undone. */
  replace(text: string): void {
    this.own.dispatch({ changes: { from: 0, to: this.own.state.doc.length, insert: text } });
  }

  showProblems(problems: Problem[]): void {
    const text = this.own.state.doc;
    const diagnostics = problems.map(({ place, message, hints }) => {
      const isHere = place?.file === this.name && !place.isBundled;
      const from = isHere ? offset(text, place.line, place.column) : 0;
      const to = isHere ? offset(text, place.endLine, place.endColumn) : 0;
      return { from, to, severity: "error" as const, message: [message, ...hints].join("\n") };
    });
    this.own.dispatch(setDiagnostics(this.own.state, diagnostics));
  }

  showNotes(notes: Note[]): void {
    this.notes = notes;
    const own = notes.filter(({ place }) => place.file === this.name && !place.isBundled);
    this.own.dispatch({ effects: setNotes.of(own) });
    this.visit(this.libraries().find((file) => file === this.visiting));
  }

  private libraries(): string[] {
    return [...new Set(this.notes.filter(({ place }) => place.isBundled).map(({ place }) => place.file))];
  }

  private visit(file?: string): void {
    this.visiting = file;
    const tab = (label: string, target?: string) =>
      element("button", { ariaPressed: String(target === file), className: target ? "bad" : "", onclick: () => this.visit(target) }, label);
    byId("files").replaceChildren(tab(this.name), ...this.libraries().map((library) => tab(library, library)));
    byId("own").hidden = file !== undefined;
    byId("library").hidden = file === undefined;
    if (file === undefined) return;

    const doc = this.services.examples.find((example) => example.name === file)?.text;
    this.library.setState(EditorState.create({ doc, extensions: [this.common(file, file), EditorState.readOnly.of(true)] }));
    // The view opens in the middle, which would show without colours for a moment.
    forceParsing(this.library, this.library.state.doc.length);
    const notes = this.notes.filter(({ place }) => place.isBundled && place.file === file);
    const first = offset(this.library.state.doc, Math.min(...notes.map(({ place }) => place.line)), 1);
    this.library.dispatch({ effects: [setNotes.of(notes), EditorView.scrollIntoView(first, { y: "start", yMargin: 100 })] });
  }

  private common(name: string, label: string): Extension {
    const labelled = EditorView.contentAttributes.of({ "aria-label": label });
    return [this.services.language(name), lineNumbers(), margin, EditorView.lineWrapping, keymap.of(searchKeymap), labelled];
  }

  private async complete(context: CompletionContext) {
    const word = context.matchBefore(/[\w\u00c0-\u1fff]*/);
    const isAsked = context.explicit || context.matchBefore(/[a-z)\]]\.|::/) || (word && /^\D../.test(word.text));
    if (!word || !isAsked) return null;
    const names = await this.services.lookUp("completions", ...lineAndColumn(context.state.doc, context.pos));
    const options = names.map((name) => ({ label: name.name, info: name.signature ? () => describe(name) : undefined }));
    return { from: word.from, options, validFor: /^\w*$/ };
  }

  private async hover(text: Text, position: number) {
    const [name] = await this.services.lookUp("symbol", ...lineAndColumn(text, position));
    return name ? { pos: position, above: true, create: () => ({ dom: describe(name) }) } : null;
  }
}
