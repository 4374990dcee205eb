// Fills the report's page.

import { html } from "./dom.js";
import { Player } from "./player.js";
import { Plot } from "./plot.js";
import { Recording } from "./recording.js";
import { figure, quantity } from "./units.js";

function part(id) {
  return document.getElementById(id);
}

function whole(number) {
  return number.toLocaleString("en");
}

function showHeading({ name, summary, bodies, whole: { particles }, sinew }) {
  document.title = `${name} · Sinew`;
  const status = summary?.status ?? "unfinished";
  part("title").append(html("h1", {}, name), html("span", { class: `status ${status}` }, status));
  part("about").textContent = [bodies.join(", "), summary?.device].filter(Boolean).join("  ·  ");
  part("footer").textContent = `Made by Sinew ${sinew}. The tables beside this file hold every value in full, in SI units.`;
  const facts = [["particles", whole(particles)]];
  if (summary) {
    const reached = summary.residual === undefined
      ? [["simulated", quantity(summary.simulated_time, "s")], ["time step", quantity(summary.time_step, "s")]]
      : [["residual", figure(summary.residual, 2)]];
    facts.push(...reached, ["steps", whole(summary.steps)], ["stepping", quantity(summary.wall_time, "s")]);
  }
  part("facts").append(...facts.map(([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value))));
}

function showNotices({ run, count, body }) {
  const notice = (kind, title, text) => html("p", { class: `notice ${kind}` }, html("b", {}, title), text);
  const { summary, whole: all, probes, times } = run;
  if (summary?.error) part("errors").append(notice(summary.status, "The run stopped", summary.error));
  if (!summary) part("errors").append(notice("unfinished", "No end", "The run was still going, or had been killed."));
  part("warnings").append(...(summary?.warnings ?? []).map((text) => notice("warning", "Warning", text)));

  const thinned = [
    [times.length, all.frames, "frames"],
    [count, all.particles, "particles"],
    [body.surface.vertices.length / 3, all.vertices, "surface vertices"],
    [probes.samples, probes.whole, "probe samples"],
  ].filter(([kept, total]) => kept < total).map(([kept, total, what]) => `${whole(kept)} of ${whole(total)} ${what}`);
  part("notes").textContent = [
    thinned.length ? `Thinned to keep this page small: it has ${new Intl.ListFormat("en").format(thinned)}.` : "",
    times.length ? "" : "The run has no trajectory, so the bodies are shown at rest.",
    summary?.residual === undefined ? "" : "The run sought equilibrium, so only its last state is physical.",
  ].join(" ").trim();
}

function showStages(summary) {
  part("stages").parentElement.hidden = !summary?.stages.length;
  if (!summary) return;
  const longest = Math.max(...summary.stages.map(({ seconds }) => seconds));
  for (const { name, seconds } of summary.stages) {
    const bar = html("div", { class: "bar", style: `width: ${(100 * seconds) / longest || 0}%` });
    part("stages").append(html("tr", {},
      html("th", { scope: "row" }, name),
      html("td", { class: "wide" }, bar),
      html("td", {}, quantity(seconds, "s")),
      html("td", { class: "quiet" }, `${((100 * seconds) / summary.wall_time || 0).toFixed(1)}%`)));
  }
}

function showScene(scene) {
  part("scene").parentElement.hidden = !scene;
  for (const line of (scene ?? "").trimEnd().split("\n")) {
    const [, key, rest] = line.match(/^([\w-]+ =|)(.*)$/s);
    part("scene").append(line.startsWith("[") ? html("b", {}, line) : html("span", { class: "quiet" }, key), line.startsWith("[") ? "\n" : `${rest}\n`);
  }
}

function showReport() {
  const recording = new Recording();
  showHeading(recording.run);
  showNotices(recording);
  showStages(recording.run.summary);
  showScene(recording.run.scene);
  const plots = recording.probes.map((probe) => new Plot(probe, recording.probeTimes, recording.end, (time) => player.seek(time)));
  part("plots").append(...plots.map(({ element }) => element));
  part("plots").parentElement.hidden = !plots.length;
  const player = new Player(recording, (time) => plots.forEach((plot) => plot.show(time)));
}

showReport();
