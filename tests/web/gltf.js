// Puts each file that is named through Khronos's validator.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import validator from "gltf-validator";

for (const path of process.argv.slice(2)) {
  const { issues, info } = await validator.validateBytes(new Uint8Array(readFileSync(path)));
  assert.equal(issues.numErrors + issues.numWarnings, 0, JSON.stringify(issues.messages));
  assert.ok(info.animationCount === 1 && info.hasMorphTargets);
  console.log("valid");
}
