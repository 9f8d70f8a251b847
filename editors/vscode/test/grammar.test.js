// Runs the grammar through the tokenizer that VS Code uses.

const assert = require("node:assert/strict");
const fs = require("node:fs");
const path = require("node:path");
const { test } = require("node:test");
const oniguruma = require("vscode-oniguruma");
const textmate = require("vscode-textmate");

const read = (file) => fs.readFileSync(path.join(__dirname, file), "utf8");
const onigLib = oniguruma.loadWASM(fs.readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm"))).then(() => oniguruma);
const loadGrammar = async (name) => JSON.parse(read(`../syntaxes/${name.replace("source.", "")}.tmLanguage.json`));
const registry = new textmate.Registry({ onigLib, loadGrammar });

async function scope(line, word, language = "prex") {
  const grammar = await registry.loadGrammar(`source.${language}`);
  const { tokens } = grammar.tokenizeLine(line, textmate.INITIAL);
  return tokens.find((token) => token.endIndex > line.indexOf(word)).scopes.at(-1);
}

test("every reserved word of the language is marked", async () => {
  const [reserved] = read("../../../grammar/prex.pest").match(/^reserved[^}]*/m);
  const words = reserved.match(/(?<=")[a-z]+(?=")/g);
  assert.ok(words.includes("sample"));
  for (const word of words) assert.match(await scope(word, word), /^(keyword|storage|constant)/, word);
});

test("words that are keywords only in some places are names elsewhere", async () => {
  assert.equal(await scope("query low = 1", "query"), "storage.type.prex");
  assert.equal(await scope("check low == 1", "check"), "storage.type.prex");
  assert.equal(await scope("  query <- sample coin", "query"), "source.prex");
  assert.equal(await scope("  check <- sample coin", "check"), "source.prex");
});

test("strings, comments and ranges end where they do in Prex", async () => {
  assert.equal(await scope(String.raw`"a\" // b" + Leaf`, "//"), "string.quoted.double.prex");
  assert.equal(await scope(String.raw`"a\" // b" + Leaf`, "Leaf"), "entity.name.type.prex");
  assert.equal(await scope('1 // "if', "if"), "comment.line.double-slash.prex");
  assert.equal(await scope("1..6", ".."), "keyword.operator.prex");
});

test("pGCL has its reserved words and both kinds of comment", async () => {
  const [reserved] = read("../../../grammar/pgcl.pest").match(/^reserved[^}]*/m);
  const words = reserved.match(/(?<=")[a-z]+(?=")/g);
  assert.ok(words.includes("rparam"));
  for (const word of words) assert.match(await scope(word, word, "pgcl"), /^(keyword|storage|constant)/, word);
  for (const start of ["#", "//"]) assert.equal(await scope(`x := 1 ${start} if`, "if", "pgcl"), "comment.line.pgcl");
});
