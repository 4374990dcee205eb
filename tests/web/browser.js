// Headless Chromium, with WebGL in software.

import { execFileSync } from "node:child_process";
import { chromium } from "playwright-core";

/** Starts the browser that `CHROMIUM` names, or else the one on the path. */
export function launch() {
  const executablePath = process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
  const args = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-quic", "--disable-sync"];
  return chromium.launch({ executablePath, args });
}
