/** Partitioned disks, made by sfdisk and fdisk. */

import assert from "node:assert/strict";
import { runSync } from "./host.ts";

export const MiB = 1024 * 1024;

export const TABLES = {
  mbr: "label: dos\n2048,2048,c\n4096,4096,83\n8192,,83\n",
  logical: "label: dos\n2048,2048,c\n4096,,5\n6144,2048,83\n10240,2048,82\n14336,,83\n",
  gpt: 'label: gpt\nstart=2048,size=2048,name="boot é"\nstart=4096,size=4096,name=system\n',
};

export function partitioned(path, script, size = 8 * MiB) {
  Deno.writeFileSync(path, new Uint8Array());
  Deno.truncateSync(path, size);
  const { code, err } = runSync("sh", ["-c", 'printf %s "$1" | sfdisk -q "$0"', path, script]);
  assert.equal(code, 0, err);
}

/** The partitions as sfdisk sees them. */
export function judged(path) {
  const { out } = runSync("sfdisk", ["--json", path]);
  const { partitions } = JSON.parse(out).partitiontable;
  return partitions.map(({ node, start, size, name = "" }) => ({
    number: Number(node.slice(path.length).replace("p", "")),
    offset: start * 512,
    size: size * 512,
    // sfdisk escapes what the C locale cannot print.
    name: decodeURIComponent(name.replaceAll("\\x", "%")),
  }));
}
