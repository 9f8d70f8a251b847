// Uses the built site in headless Chromium. SCREENSHOTS=folder also saves pictures of it.

import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import path from "node:path";
import { after, before, test } from "node:test";

import { chromium } from "playwright-core";

const SITE = path.join(import.meta.dirname, "../site");
const TYPES = { ".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".wasm": "application/wasm" };
const SCREENS = { wide: { width: 1280, height: 760 }, narrow: { width: 390, height: 800 } };
const DICE = `param sides = 6

fn roll() {
  a <- sample uniform(1..=sides);
  b <- sample uniform(1..=sides);
  assert a != b, "doubles";
  return a + b
}

query doubles = wp_error(roll())
query totals = dist(roll())
check doubles == 1 / sides
`;

let browser, server, address;

before(async () => {
  // The site lies in a folder, as it would on most hosts.
  server = createServer((request, response) => {
    const file = path.join(SITE, request.url === "/prex/" ? "index.html" : path.basename(request.url));
    if (!request.url.startsWith("/prex/") || !existsSync(file)) return response.writeHead(404).end();
    response.writeHead(200, { "content-type": TYPES[path.extname(file)] }).end(readFileSync(file));
  });
  await new Promise((ready) => server.listen(0, "127.0.0.1", ready));
  address = `http://127.0.0.1:${server.address().port}/prex/`;
  const onPath = process.env.PATH.split(path.delimiter).map((folder) => path.join(folder, "chromium"));
  browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? onPath.find(existsSync), args: ["--disable-gpu", "--disable-quic"] });
});

after(async () => {
  await browser?.close();
  server.close();
});

/** A new visitor. Any error in the page, and any request that leaves the site, fails the test. */
async function visit(t, { screen = "wide", url = address } = {}) {
  const context = await browser.newContext({ viewport: SCREENS[screen] });
  context.setDefaultTimeout(30_000);
  const faults = [];
  context.on("request", (request) => request.url().startsWith(address) || faults.push(request.url()));
  context.on("weberror", (error) => faults.push(error.error().message));
  context.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  t.after(async () => {
    await context.close();
    assert.deepEqual(faults, []);
  });
  const page = await context.newPage();
  await page.goto(url);
  await see(page, "#status", "Done");
  return page;
}

const see = (page, selector, text) => page.locator(selector, { hasText: text }).first().waitFor();
const editorText = async (page) => (await page.locator("#own .cm-line").allTextContents()).join("\n");

async function write(page, text) {
  await page.click("#own .cm-content");
  await page.keyboard.press("ControlOrMeta+A");
  await page.keyboard.insertText(text);
}

async function run(page, text) {
  await write(page, text);
  await page.keyboard.press("ControlOrMeta+Enter");
}

async function picture(page, name) {
  if (process.env.SCREENSHOTS) await page.screenshot({ path: path.join(process.env.SCREENSHOTS, `${name}.png`), fullPage: true });
}

for (const screen of Object.keys(SCREENS)) {
  test(`results, charts, failure mass and derivations on a ${screen} screen`, async (t) => {
    const page = await visit(t, { screen });
    await picture(page, `${screen}-first`);
    await page.click("#new");
    await run(page, DICE);
    await see(page, ".bad-line:has-text('assert') .note", "doubles: 1/6");
    await see(page, "#results", "✓ check");
    assert.equal(await page.locator("#results svg").count(), 1);
    await picture(page, `${screen}-dice`);

    await page.fill("input[name=sides]", "2");
    await page.keyboard.press("Enter");
    await see(page, "#results h3", "doubles = 1/2");
    await page.getByText("Derivation").first().click();
    await see(page, "#results details[open]", "sample");
    await page.getByText("A run that fails").first().click();
    await see(page, "#results details[open]", 'fails "doubles"');
    await page.fill("#expression", "sides ^ 100");
    await page.keyboard.press("Enter");
    await see(page, "#results h3", String(2n ** 100n));
    await page.fill("#expression", "|p| wp_error({ b <- sample bernoulli(p); assert b })");
    await page.click("#explain");
    await see(page, "#results section:first-child details", "wp_sample");
    await picture(page, `${screen}-derivation`);
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
  });
}

test("the STARK runs on any field, and its failures are marked in the library", async (t) => {
  const page = await visit(t);
  await page.selectOption("#menu", "stark/square_sequence.prex");
  await see(page, "#results h3", "wrong_claim_rejected = 4/5");
  await see(page, "#status", "Done");
  t.diagnostic(`The report's STARK: ${await page.textContent("#status")}`);
  await page.locator("#files button.bad").first().click();
  await see(page, "#library .note", "fails here");
  await picture(page, "stark");
  await page.fill("input[name=field]", "babybear");
  await page.click("#run");
  await see(page, "#results h3", "/2013265921");
});

test("every lesson and its solution runs", async (t) => {
  const page = await visit(t);
  const lessons = await page.locator("#menu option[value^=tutorial]").evaluateAll((all) => all.map((option) => option.value));
  assert.ok(lessons.length >= 18);
  for (const lesson of lessons) {
    await page.locator("#status").evaluate((status) => status.replaceChildren());
    await page.selectOption("#menu", lesson);
    await see(page, "#status", "Done");
    assert.deepEqual(await page.locator("#results .failure").allTextContents(), [], lesson);
    assert.ok((await page.locator("#results section").count()) > 0, lesson);
  }
});

test("a game shows its strategy, and a loop takes an invariant", async (t) => {
  const page = await visit(t);
  await page.selectOption("#menu", "tutorial/9_choice.prex");
  const hinted = page.locator("#results section", { hasText: "hinted = 3/4" });
  await hinted.getByText("Strategy", { exact: true }).click();
  await hinted.locator("td", { hasText: '"tails"' }).first().waitFor();
  await hinted.getByText("A run under it").click();
  await see(page, "#results details[open]", "takes");
  await picture(page, "strategy");

  await page.selectOption("#menu", "tutorial/5_loops.prex");
  await see(page, "#own", "Lesson 5");
  await page.click("#premises summary");
  await page.fill("#expression", "expected_cost(descent(5))");
  await page.fill("#invariant", "|x| 3 * x");
  await page.fill("#states", "|x| x >= 0 && x == floor(x)");
  await page.keyboard.press("Enter");
  await see(page, "#results section:first-child", "So the expression is at most 15");
  assert.ok((await page.locator("#results math").count()) > 0);
  await picture(page, "invariant");
});

test("the gallery runs", async (t) => {
  const page = await visit(t);
  const gallery = "#menu option:is([value^=protocols], [value^=classics])";
  for (const name of await page.locator(gallery).evaluateAll((all) => all.map((option) => option.value))) {
    await page.locator("#status").evaluate((status) => status.replaceChildren());
    await page.selectOption("#menu", name);
    await see(page, "#status", "Done");
    t.diagnostic(`${name}: ${await page.textContent("#status")}`);
    assert.deepEqual(await page.locator("#results :is(.failure, section.bad)").allTextContents(), [], name);
  }
});

test("errors, types and completions come while typing", async (t) => {
  const page = await visit(t);
  await write(page, 'let size = 1\nlet a = ("🎲", sise)');
  await see(page, ".cm-lintRange-error", /^sise$/);
  await page.hover(".cm-lintRange-error");
  await see(page, ".cm-tooltip", "did you mean `size`?");
  await picture(page, "error");
  await write(page, "let a = ");
  await page.keyboard.type("bernou");
  await see(page, ".cm-tooltip-autocomplete", "bernoulli");
  await see(page, ".about", "fn bernoulli(p: Num)");
});

test("endless work shows progress, stops, and loses no answer", async (t) => {
  const page = await visit(t);
  await run(page, "fn spin(n, x) { if n == 0 { x } else { spin(n - 1, spin(n - 1, x) + 1) } }\nquery quick = 1\nquery slow = spin(99, 0)");
  await see(page, "#status", "steps: slow");
  await page.click("#stop");
  await see(page, "#status", "Stopped");
  await see(page, "#results h3", "quick = 1");
  await run(page, "fn depth(n) { if n == 0 { 0 } else { 1 + depth(n - 1) } }\nquery again = depth(50000)");
  await see(page, "#results h3", "again = 50000");
});

test("a reload or another program loses no text", async (t) => {
  const page = await visit(t);
  const first = await page.inputValue("#menu");
  await write(page, "fn unfinished(");
  await page.reload();
  await see(page, "#status", "Done");
  assert.equal(await editorText(page), "fn unfinished(");
  await page.selectOption("#menu", "tutorial/1_coins.prex");
  await page.selectOption("#menu", first);
  await see(page, "#own", "fn unfinished(");
  await page.click("#reset");
  await see(page, "#own", "Lesson 2");
});

test("a link carries the program and its controls, and its text stays text", async (t) => {
  const markup = "<img src=x onerror=document.title='broken'></script>";
  const sender = await visit(t);
  const queries = `/// ${markup}\nquery q = wp_error(fail word)\nquery d = dist(sample uniform([word ++ show(n) for n in 0..7]))`;
  await run(sender, `/// ${markup}\nparam word = ""\n${queries}`);
  await sender.fill("input[name=word]", JSON.stringify(markup));
  await sender.click("#share");
  const url = await sender.inputValue("#notice input");

  const page = await visit(t, { url });
  await see(page, "#results td", markup);
  for (const fold of await page.locator("#results .more > summary").all()) await fold.click();
  await see(page, "#results .more", "A run of");
  assert.equal(await page.locator("main img:not(.cm-widgetBuffer), main script").count(), 0);
  assert.equal(await page.title(), "Prex playground");

  await write(page, "// mine");
  await page.goto(url);
  await see(page, "#results td", markup);
  await page.selectOption("#menu", "From a link 1");
  assert.equal(await editorText(page), "// mine");
  await page.goto(url.slice(0, -20));
  await see(page, "#notice", "damaged");
});

test("a claim about a pGCL program is decided", async (t) => {
  const page = await visit(t);
  await page.click("#new-pgcl");
  await see(page, "#results", "a claim such as");
  for (const [claim, verdict] of [["ert(0) = 3 * x", "Proved"], ["ert(0) <= 2 * x", "Refuted"]]) {
    await page.fill("#expression", claim);
    await page.click("#prove");
    await see(page, "#results .result", verdict);
  }
});
