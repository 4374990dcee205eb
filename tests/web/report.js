// Uses the reports in the current folder as a person would. `tools/tests/cli/report.rs` makes them.

import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { Recording } from "../../io/web/recording.js";
import { launch } from "./browser.js";

const browser = await launch();
const context = await browser.newContext({ offline: true, viewport: { width: 700, height: 640 } });
context.setDefaultTimeout(120_000);
const page = await context.newPage();
const [faults, requests] = [[], []];
page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
page.on("pageerror", (error) => faults.push(error.stack));
page.on("request", (request) => requests.push(request.url()));

/** The share of the canvas that is drawn, and a checksum of it, once it has caught up. */
function look() {
  return page.evaluate(async () => {
    for (let k = 0; k < 2; k++) await new Promise(requestAnimationFrame);
    const copy = new OffscreenCanvas(200, 100).getContext("2d");
    copy.drawImage(document.querySelector("canvas"), 0, 0, 200, 100);
    const { data } = copy.getImageData(0, 0, 200, 100);
    const drawn = data.filter((byte, at) => at % 4 === 3 && byte > 0).length / 20000;
    return { drawn, sum: data.reduce((sum, byte) => (31 * sum + byte) | 0, 0) };
  });
}

async function open(path, status) {
  await page.goto(pathToFileURL(path).href);
  assert.deepEqual(faults, []);
  assert.equal(await page.textContent(".status"), status);
  assert.ok((await look()).drawn > 0.05, `${path} draws nothing`);
}

async function changesView(name, action) {
  const before = await look();
  await action();
  const after = await look();
  assert.ok(after.sum !== before.sum && after.drawn > 0.02, `${name} changes nothing`);
  return after.drawn / before.drawn;
}

await open("whole/report.html", "finished");
assert.match(await page.textContent("#about"), /^<\/script><img src=x/);
assert.deepEqual(await page.locator(".pin text").allTextContents(), ["<i>wall</i>", "shock"]);
assert.equal(await page.locator("img").count(), 0);
assert.match(await page.textContent("#stages"), /shape-matching/);
assert.match(await page.textContent("#scene"), /viscoelastic-fluid/);

const reading = () => page.locator(".plot", { hasText: "<!--<script>" }).locator(".reading").textContent();
await changesView("the field", () => page.selectOption("#field", { label: "potential" }));
assert.equal(await page.textContent(".legend-title"), "potentialmV");
await changesView("scrubbing", () => page.fill("#time", "0"));
const resting = await reading();
assert.match(resting, /^−\d\d(\.\d+)?mV$/);
await changesView("playing", async () => {
  await page.click("#play");
  await page.waitForFunction(() => document.getElementById("time").value > 0.1);
  await page.click("#play");
});
assert.notEqual(await reading(), resting);
await changesView("a plot", () => page.locator(".chart").first().click({ position: { x: 500, y: 50 } }));
await changesView("magnifying", () => page.fill("#magnify", "3"));
await changesView("hiding anchors", () => page.getByLabel("Anchors").uncheck());
await changesView("particles", () => page.getByLabel("Particles").check());
assert.ok((await changesView("clipping", () => page.check("[name=clip][value=x]"))) < 0.8);
await changesView("turning", () => page.dragAndDrop("canvas", "canvas", { targetPosition: { x: 400, y: 200 } }));
assert.ok((await changesView("zooming", () => page.press("canvas", "-"))) < 0.9);

// The page's numbers are the run's: the probe is the mean potential, in volts.
const { final } = JSON.parse(await page.textContent("#data-run")).summary.probes["<!--<script>"];
await page.fill("#time", "1");
assert.ok(Math.abs(parseFloat((await reading()).replace("−", "-")) - 1000 * final) < 0.01);
const blocks = await page.$$eval("[id^=data-]", (all) => all.map(({ id, textContent }) => [id, { textContent }]));
globalThis.document = { getElementById: (id) => new Map(blocks).get(id) };
const recording = new Recording();
const values = recording.values(recording.layers.find(({ key }) => key === "potential"), recording.end);
assert.ok(Math.abs(values.reduce((sum, value) => sum + value) / values.length - final) < 1e-5);

await page.setViewportSize({ width: 360, height: 700 });
await open("failed/report.html", "failed");
assert.match(await page.textContent("#errors"), /particle \d+/);
assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
await open("bare/report.html", "finished");
assert.match(await page.textContent("#notes"), /no trajectory/);
await open("killed.html", "unfinished");

await browser.close();
assert.deepEqual(faults, []);
assert.ok(requests.every((url) => url.startsWith("file:")));
console.log(`${requests.length} pages`);
