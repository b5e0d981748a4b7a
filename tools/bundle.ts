/**
 * `deno task bundle` combines the sources into JavaScript in dist/cli/, which starts much faster.
 * It works in a scratch folder, which the caller may name so as to remove it after an interruption.
 */

import { runDeno } from "./run_deno.ts";

const SCRATCH = Deno.args[0] ?? `dist/new-${Deno.pid}`;
const TARGET = "dist/cli";
const DAY = 24 * 60 * 60 * 1000;

const namesIn = (folder: string) => Array.from(Deno.readDirSync(folder), ({ name }) => name);

/** Nothing is minified: that drops a `using` whose value is used just once, so its file stays open. */
function build(): void {
  runDeno("bundle", "--quiet", "--code-splitting", "--outdir", SCRATCH, "main.ts");
  // The helper thread's program shares no part with the rest, so neither loads more than it needs.
  const helper = "lib/images/host/ufs_helper.ts";
  runDeno("bundle", "--quiet", "--output", `${SCRATCH}/ufs_helper.js`, helper);
}

/** The parts are named by their contents, and main.js, which chooses among them, comes last. */
function moveIntoPlace(): void {
  const parts = namesIn(SCRATCH).filter((name) => name !== "main.js");
  for (const name of [...parts, "main.js"]) {
    Deno.renameSync(`${SCRATCH}/${name}`, `${TARGET}/${name}`);
  }
  Deno.removeSync(SCRATCH);
}

/** A ufs that is running may yet load a part of an old bundle, so those stay for a day. */
function removeOldParts(): void {
  for (const name of namesIn(TARGET)) {
    const path = `${TARGET}/${name}`;
    const age = Date.now() - Number(Deno.statSync(path).mtime);
    if (name.endsWith(".js") && age > DAY) Deno.removeSync(path);
  }
}

Deno.mkdirSync(TARGET, { recursive: true });
build();
moveIntoPlace();
removeOldParts();
