/** e2fsprogs: the judges that we did not write. */

import assert from "node:assert/strict";
import { canUse, runSync } from "./host.ts";

export function e2fsck(image, flags = "-fn") {
  const { code, out, err } = runSync("e2fsck", [flags, image]);
  // With -n, e2fsck exits with 0 after some complaints, such as a wrong total of free blocks.
  // An extent tree that could be narrower is no fault: Linux leaves those too.
  const hasComplaint = /(?<!Optimize)\? no/.test(out);
  return { code, isClean: code === 0 && !hasComplaint, report: out + err };
}

// Tests with other things to assert still run without the judge, so its absence is a test of its own.
if (!canUse("e2fsck")) {
  Deno.test.ignore("e2fsck judges this file's images (needs e2fsck)", () => {});
}

export function assertClean(image) {
  if (!canUse("e2fsck")) return;
  const { isClean, report } = e2fsck(image);
  assert.ok(isClean, report);
}

export function debugfs(image, request) {
  return runSync("debugfs", ["-R", request, image]);
}

export function debugfsWrite(image, ...requests) {
  const script = `${image}.debugfs`;
  Deno.writeTextFileSync(script, requests.join("\n") + "\n");
  const { out, err } = runSync("debugfs", ["-w", "-f", script, image]);
  Deno.removeSync(script);
  assert.equal(err.replace(/^debugfs .*\n/, ""), "");
  return out;
}

export function mke2fs(image, size, ...flags) {
  const { code, err } = runSync("mke2fs", ["-q", "-F", ...flags, image, size]);
  assert.equal(code, 0, err);
}

/** The disk block that holds a block of a file. */
export function blockOf(image, path, index = 0) {
  return Number(debugfs(image, `bmap ${path} ${index}`).out);
}

export function poke(path, position, data) {
  using file = Deno.openSync(path, { write: true });
  file.seekSync(position, Deno.SeekMode.Start);
  file.writeSync(Uint8Array.from(data));
}
