/** Times whole processes, and prints the results as Markdown tables. */

import { assertClean } from "../support/e2fs.ts";
import { ROOT } from "../support/host.ts";

const RUNS = 7;

function shell(place, script, wrapper = []) {
  const [program, ...args] = [...wrapper, "sh", "-c", script];
  const env = { PATH: `${ROOT}:${Deno.env.get("PATH")}:/usr/sbin:/sbin`, UFS_IMAGE: "img" };
  const start = performance.now();
  const { success, stderr } = new Deno.Command(program, {
    args,
    env,
    cwd: place.dir,
    stdout: "null",
  }).outputSync();
  if (!success) throw new Error(`${script}: ${new TextDecoder().decode(stderr)}`);
  return (performance.now() - start) / 1000;
}

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/**
 * Runs the contestants in turn, `runs` times after one warm-up. Each has a `run` script, and may have
 * a `before` script that is not timed. The warm-up measures the memory and has e2fsck check `img`.
 */
export function race(place, contestants, runs) {
  const results = contestants.map(() => ({ times: [] }));
  for (let round = 0; round <= runs; round++) {
    for (const [i, { before, run }] of contestants.entries()) {
      // The sync keeps one contestant from paying for what the one before left unwritten.
      if (before) shell(place, `${before}\nsync`);
      if (round > 0) results[i].times.push(shell(place, `exec ${run}`));
      else {
        results[i].seconds = shell(place, `exec ${run}`, ["time", "-f", "%M", "-o", "memory"]);
        results[i].mib = Number(Deno.readTextFileSync(place.path("memory"))) / 1024;
        assertClean(place.path("img"));
      }
    }
  }
  return results.map(({ times, mib, seconds }) => ({
    times,
    mib,
    seconds: median(times) ?? seconds,
  }));
}

/** The median of the ratios of runs that stood next to each other. */
export function ratio(a, b) {
  return median(a.times.map((time, i) => time / b.times[i])).toFixed(2);
}

export const time = ({ seconds }) =>
  seconds < 0.2 ? `${(seconds * 1000).toFixed(0)} ms` : `${seconds.toFixed(2)} s`;
export const memory = ({ mib }) => `${mib.toFixed(0)} MiB`;
export const row = (...cells) => console.log(`| ${cells.join(" | ")} |`);

export function heading(...cells) {
  console.log();
  row(...cells);
  row(...cells.map(() => "---"));
}

export function versus(place, work, goal, contestants, runs = RUNS) {
  const [ours, ...peers] = race(place, contestants, runs);
  const others = peers.map((peer, i) => `${contestants[i + 1].name} ${time(peer)}`).join(", ");
  row(work, time(ours), memory(ours), others, ratio(ours, peers[0]), goal);
}

export const versusHeading = () =>
  heading("Work", "ufs", "Peak memory", "Peers", "Ratio to the first", "Goal");

export const limitsHeading = () => heading("Work", "Time", "Peak memory", "Goal");

export function runOnce(place, work, goal, run, before) {
  const [result] = race(place, [{ before, run }], 0);
  row(work, time(result), memory(result), goal);
}
