// Uses the live page at an address as a person would, and prints the folder that it recorded.
// `tools/tests/cli/live` starts the server, with a pad of tissue.

import assert from "node:assert/strict";
import { launch } from "./browser.js";

const [address] = process.argv.slice(2);
const browser = await launch();
const page = await browser.newPage({ viewport: { width: 360, height: 620 } });
page.setDefaultTimeout(120_000);
const [faults, requests] = [[], []];
page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
page.on("pageerror", (error) => faults.push(error.stack));
page.on("request", (request) => requests.push(request.url()));

function shows(selector, pattern) {
  const matches = ([selector, source]) => new RegExp(source).test(document.querySelector(selector)?.textContent);
  return page.waitForFunction(matches, [selector, pattern.source], { polling: 50 });
}

/** Chooses an action, and drags through places that are given in shares of the view. */
async function drag(action, ...places) {
  await page.getByLabel(action, { exact: true }).check();
  await page.evaluate(() => scrollTo(0, 0));
  const { x, y, width, height } = await page.locator("canvas").boundingBox();
  for (const [index, [across, down]] of places.entries()) {
    await page.mouse.move(x + across * width, y + down * height, { steps: index ? 4 : 1 });
    if (!index) await page.mouse.down();
  }
}

/** Waits until the canvas has, or lacks, pixels in the red of a wound or the gold of a high value. */
function paints(colour, wanted = true) {
  return page.waitForFunction(([colour, wanted]) => {
    const copy = new OffscreenCanvas(340, 290).getContext("2d");
    copy.drawImage(document.querySelector("canvas"), 0, 0, 340, 290);
    const { data } = copy.getImageData(0, 0, 340, 290);
    const is = { red: (r, g, b) => r > 2 * g + 10 && r > 1.4 * b, gold: (r, g, b) => r > 150 && g > 120 && g > 1.4 * b }[colour];
    return data.filter((_, at) => at % 4 === 0 && is(data[at], data[at + 1], data[at + 2])).length > 40 === wanted;
  }, [colour, wanted], { polling: 200 });
}

const TENS_OF_MILLINEWTONS = /^(\d{2,}(\.\d+)? mN|[1-9][\d.]* N)$/;

await page.goto(address);
await shows("#status", /^live$/);
await shows("#pace", /^\d/);
assert.equal(await page.textContent("#probes dt"), "<img src=x>");
assert.equal(await page.locator("img").count(), 0);
assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
await page.click("#record");
await shows("#recording", /^recording in/);

for (const [action, ...places] of [["Press", [0.5, 0.5]], ["Pull", [0.5, 0.5], [0.5, 0.3]]]) {
  await drag(action, ...places);
  await shows("#force", TENS_OF_MILLINEWTONS);
  await page.mouse.up();
  await shows("#force", /^0 N$/);
}

await paints("red", false);
await drag("Cut", [0.03, 0.5], [0.97, 0.5]);
await page.mouse.up();
await paints("red");

await paints("gold", false);
await drag("Stimulate", [0.5, 0.4]);
await paints("gold");
await page.mouse.up();

await page.click("#pause");
await shows("#status", /^paused$/);
await page.click("#record");
await shows("#recording", /^recorded in/);
const folder = (await page.textContent("#recording")).replace("recorded in ", "");
await page.click("#restart");
await shows("#simulated", /^0\.000 s$/);
await paints("red", false);
assert.ok(await page.locator("#message").isHidden());

await browser.close();
assert.deepEqual(faults, []);
assert.ok(requests.every((url) => url.startsWith(address)));
console.log(folder);
