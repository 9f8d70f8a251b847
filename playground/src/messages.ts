// What passes between the page and the WebAssembly module, whose side is in ../wasm/src/answer.rs.

/** A text with the values of its controls. An empty value leaves the text's own. */
export interface Program {
  name: string;
  text: string;
  field: string;
  within: string;
  params: Record<string, string>;
}

/** The options of `prex explain` and `prex prove` by these names. An empty one is left out. */
export interface Premises {
  assume: string;
  invariant: string;
  states: string;
}

export type Question =
  | { ask: "start" | "check" | "run" }
  | { ask: "symbol" | "completions"; line: number; column: number }
  | { ask: "eval" | "strategy" | "witness"; expression: string }
  | ({ ask: "explain" | "prove"; expression: string } & Partial<Premises>);

export type Request = Question & Partial<Program>;

/** Lines and columns count from 1, and columns count characters. */
export interface Place {
  file: string;
  isBundled: boolean;
  line: number;
  column: number;
  endLine: number;
  endColumn: number;
}

export interface Example {
  name: string;
  summary: string;
  text: string;
  isRunnable: boolean;
}

export interface Param {
  name: string;
  doc: string;
  written: string;
}

export interface Problem {
  place: Place | null;
  message: string;
  hints: string[];
}

export interface Note {
  place: Place;
  text: string;
  isBad: boolean;
}

export interface Name {
  name: string;
  kind: string;
  signature: string;
  doc: string;
}

/** Each `html` comes from the library, which has escaped the user's text in it. Nothing else may be taken as HTML. */
export type Event =
  | { event: "start"; examples: Example[]; keywords: string[]; itemWords: string[]; style: string }
  | { event: "outline"; params: Param[]; field: string | null }
  | { event: "symbols"; symbols: Name[] }
  | { event: "doing"; name: string }
  | { event: "progress"; steps: number; paths: number }
  | { event: "result"; html: string; expression: string; canExplain: boolean; canFail: boolean; hasChooser: boolean; notes: Note[] }
  | { event: "html"; html: string }
  | { event: "text"; text: string }
  | { event: "error"; text: string; problems?: Problem[] }
  | { event: "done" };

export type EventOf<Kind> = Extract<Event, { event: Kind }>;
