/** Times COUNT one-byte writes, on a file or, for the name block_write, on blocks in an array. */

import { fs_init, fs_mkfs, fs_open, FS_SIZE, fs_write } from "../../lib/mod.ts";

const [name, count] = Deno.args;
const sectors = new Uint8Array(FS_SIZE * 512);
const byte = Uint8Array.of(65);
const blocks = {
  block_read: (n, buf) => buf.set(sectors.subarray(n * 512, (n + 1) * 512)),
  block_write: (n, buf) => sectors.set(buf, n * 512),
};
fs_init(name === "block_write" ? blocks : name);
fs_mkfs();
const fd = fs_open("f", 3);
const start = performance.now();
for (let i = 0; i < count; i++) if (fs_write(fd, byte, 1) !== 1) throw new Error("a write failed");
console.log(`${((performance.now() - start) / 1000).toFixed(2)} s`);
