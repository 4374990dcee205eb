// Uses m.pgd and its page, m.html, as a person would. `tools/tests/cli/reduced.rs` makes them, and
// passes what `sinew respond` printed.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { ReducedModel } from "../../io/web/reduced-model.js";
import { launch } from "./browser.js";

const answer = JSON.parse(process.argv[2]);
const model = new ReducedModel(new Uint8Array(readFileSync("m.pgd")).buffer);
const { origin, max_force: most, name } = model.header;
const cross = (a, b) => [0, 1, 2].map((k) => a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3]);
const total = (numbers) => numbers.reduce((sum, number) => sum + number);
const triangles = Array.from({ length: model.header.triangles }, (_, at) => [...model.triangles.slice(3 * at, 3 * at + 3)]);

/** For each axis, the coordinates of a triangle's corners from the place of the load. */
function coordinates(corners, moved) {
  return origin.map((start, k) => corners.map((id) => start + model.vertices[3 * id + k] + (moved?.[3 * id + k] ?? 0) - answer.at[k]));
}

// The page's sums are the library's. The loaded face is flat, and across z.
const contact = triangles.map((corners) => {
  const areas = cross(...coordinates(corners));
  return corners.map((node, k) => [node, areas[k] / total(areas)]);
}).find((found) => found.every(([, weight]) => weight >= 0));
const load = answer.force.map((part) => part / most);
model.dent(contact, load).forEach((part, k) => assert.ok(Math.abs(part - answer.displacement[k]) < 1e-8));
const volume = (moved) => total(triangles.map((corners) => {
  const [x, y, z] = coordinates(corners, moved);
  return total(cross(x, y).map((area, k) => area * z[k]));
}));
assert.ok(Math.abs(volume(model.deform(contact, load)) / volume() - answer.volume_ratio) < 2e-5);

const browser = await launch();
for (const [width, height, hasTouch] of [[900, 700, false], [360, 740, true]]) {
  const context = await browser.newContext({ offline: true, hasTouch, viewport: { width, height } });
  context.setDefaultTimeout(120_000);
  const page = await context.newPage();
  const [faults, requests] = [[], []];
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("request", (request) => requests.push(request.url()));
  await page.goto(pathToFileURL("m.html").href);
  const look = () => page.evaluate(async () => {
    for (let k = 0; k < 3; k++) await new Promise(requestAnimationFrame);
    return { picture: document.querySelector("canvas").toDataURL(), force: document.getElementById("force").textContent };
  });
  const devtools = await context.newCDPSession(page);
  async function drag(x, y, down) {
    if (hasTouch) {
      for (const [type, touchPoints] of [["touchStart", [{ x, y }]], ["touchMove", [{ x, y: y + down }]], ["touchEnd", []]]) {
        await devtools.send("Input.dispatchTouchEvent", { type, touchPoints });
      }
    } else {
      await page.mouse.move(x, y);
      await page.mouse.down();
      await page.mouse.move(x, y + down);
      await page.mouse.up();
    }
    return look();
  }

  const rest = await look();
  assert.deepEqual([await page.textContent("h1"), rest.force], [name, "0 N"]);
  assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
  const view = await page.locator("canvas").boundingBox();
  const pressed = await drag(view.x + view.width / 2, view.y + 0.36 * view.height, 120);
  assert.ok(pressed.force === "500 mN" && pressed.picture !== rest.picture, pressed.force);
  const turned = await drag(view.x + 10, view.y + view.height / 2, 40);
  assert.ok(turned.force === pressed.force && turned.picture !== pressed.picture);
  await page.click("#release");
  assert.equal((await look()).force, "0 N");
  assert.deepEqual([faults, requests.length], [[], 1]);
  await context.close();
}
await browser.close();
console.log("2 widths");
