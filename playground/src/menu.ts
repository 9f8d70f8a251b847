// The menu of programs, and the controls of one program.

import { byId, element } from "./dom";
import { type Draft, stored } from "./drafts";
import type { Example, EventOf } from "./messages";

const FOLDER_TITLES: Record<string, string> = {
  tutorial: "Lessons",
  pgcl: "Lessons in pGCL",
  classics: "Classics",
  protocols: "Protocols",
  stark: "The STARK",
  "tutorial/solutions": "Solutions to the lessons",
};

const folderOf = (name: string): string => name.slice(0, Math.max(0, name.lastIndexOf("/")));

function label(name: string): string {
  const words = name.replace(/^.*\/|\.(prex|pgcl)$/g, "").replace(/^(\d+)_/, "$1. ").replaceAll("_", " ");
  return words.replace(/[a-z]/, (first) => first.toUpperCase());
}

export function showMenu(examples: Example[], current: Draft): void {
  const programs = examples.filter((example) => example.isRunnable);
  programs.sort((first, second) => first.name.localeCompare(second.name, "en", { numeric: true }));
  const folders = new Set([...Object.keys(FOLDER_TITLES), ...programs.map(({ name }) => folderOf(name))]);
  const groups = [...folders].map((folder) => {
    const inside = programs.filter(({ name }) => folderOf(name) === folder);
    const options = inside.map(({ name, summary }) => element("option", { value: name, title: summary }, label(name)));
    return element("optgroup", { label: FOLDER_TITLES[folder] ?? label(folder) }, ...options);
  });
  const titles = new Set([...stored(), current].map(({ title }) => title));
  const own = [...titles].filter((title) => !programs.some(({ name }) => name === title));
  const options = own.map((title) => element("option", { value: title }, title));
  const menu = byId<HTMLSelectElement>("menu");
  menu.replaceChildren(...(own.length > 0 ? [element("optgroup", { label: "Your programs" }, ...options)] : []), ...groups);
  menu.value = current.title;
}

/** A box for the field and for each param. One that is empty shows the program's own value, faintly. */
export function showControls({ params, field }: EventOf<"outline">, draft: Draft, changed: () => void): void {
  const control = (name: string, title: string, placeholder: string, value: string, keep: (value: string) => void) => {
    const input = element("input", { name, placeholder, value, spellcheck: false, autocapitalize: "off", autocomplete: "off" });
    input.oninput = () => {
      keep(input.value);
      changed();
    };
    return element("label", { title }, element("span", {}, name), input);
  };
  // A value for a param that has gone could be neither seen nor removed.
  const values = new Map(Object.entries(draft.params).filter(([name]) => params.some((param) => param.name === name)));
  draft.params = Object.fromEntries(values);
  const controls = params.map(({ name, doc, written }) =>
    control(name, doc, written, values.get(name) ?? "", (value) => {
      if (value.trim()) values.set(name, value);
      else values.delete(name);
      draft.params = Object.fromEntries(values);
    }),
  );
  if (field !== null || draft.field) {
    const about = "A prime, a formula such as 2^31-1, or a name such as babybear";
    controls.unshift(control("field", about, field ?? "", draft.field, (value) => (draft.field = value)));
  }
  const width = "Accept two bounds at most this far apart, such as 2^-100, where the exact value is out of reach";
  controls.push(control("within", width, "exact", draft.within, (value) => (draft.within = value)));
  byId("controls").replaceChildren(...controls);
}
