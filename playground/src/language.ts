// Highlighting, from the words that the library names.

import { HighlightStyle, StreamLanguage, syntaxHighlighting } from "@codemirror/language";
import type { Extension } from "@codemirror/state";
import { tags } from "@lezer/highlight";

const colours = HighlightStyle.define([
  { tag: tags.keyword, color: "#a0207a" },
  { tag: tags.comment, color: "#656d76" },
  { tag: tags.string, color: "#14733a" },
  { tag: [tags.number, tags.bool], color: "#0550ae" },
  { tag: tags.typeName, color: "#953800" },
  { tag: tags.function(tags.variableName), color: "#5a32a3" },
]);

export function isPgcl(name: string): boolean {
  return name.endsWith(".pgcl");
}

const pgcl = StreamLanguage.define({
  token(stream) {
    if (stream.match(/^(\/\/|#).*/)) return "comment";
    if (stream.match(/^(\d+(\.\d+)?|\\infty|∞|(true|false)\b)/)) return "number";
    if (stream.match(/^(\?Ex|\?Pr|abort|bool|const|diverge|else|if|int|loop|nat|not|[nr]param|observe|real|skip|tick|while)\b/)) return "keyword";
    if (stream.match(/^[\p{L}_][\p{L}\p{N}\p{M}_]*/u)) return stream.peek() === "(" ? "variableName.function" : null;
    stream.next();
    return null;
  },
  languageData: { commentTokens: { line: "#" } },
});

export function language(name: string, keywords: string[], itemWords: string[]): Extension {
  if (isPgcl(name)) return [pgcl, syntaxHighlighting(colours)];
  const prex = StreamLanguage.define({
    token(stream) {
      if (stream.match(/^\/\/.*/)) return "comment";
      if (stream.match(/^"(\\.|[^"])*"?/) || stream.match(/^[“„”](\\.|[^"“”])*["“”]?/)) return "string";
      if (stream.match(/^(0x[\da-fA-F_]+|\d[\d_]*(\.\d[\d_]*)?)/)) return "number";
      // Words such as `query` are names, except where an item starts.
      const startsItem = /^((private|sealed) +)*$/.test(stream.string.slice(0, stream.pos));
      if (!stream.match(/^[\p{L}_][\p{L}\p{N}\p{M}_]*/u)) {
        stream.next();
        return null;
      }
      const word = stream.current();
      if (word === "true" || word === "false") return "bool";
      if (keywords.includes(word) || (startsItem && itemWords.includes(word))) return "keyword";
      if (/^\p{Lu}/u.test(word)) return "typeName";
      return stream.peek() === "(" ? "variableName.function" : null;
    },
    languageData: { commentTokens: { line: "//" }, closeBrackets: { brackets: ["(", "[", "{", '"'] } },
  });
  return [prex, syntaxHighlighting(colours)];
}
