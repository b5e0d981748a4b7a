/** What ufs uses of today's Deno and Deno 1.41 lacks. Only CI's executable has this file in it. */

import crypto from "node:crypto";
import fs from "node:fs";
import zlib from "node:zlib";

const LOCK_SH = 1;
const LOCK_EX = 2;
const LOCK_NB = 4;
const libc = Deno.dlopen("libc.so.6", {
  flock: { parameters: ["i32", "i32"], result: "i32" },
  dup: { parameters: ["i32"], result: "i32" },
  close: { parameters: ["i32"], result: "i32" },
}).symbols;

// Deno does not tell a file's descriptor. But Unix gives out the lowest free one, so it is known.
const descriptors = new WeakMap();
const openSync = Deno.openSync;
Deno.openSync = (path, options) => {
  const lowestFree = libc.dup(2);
  libc.close(lowestFree);
  const file = openSync(path, options);
  descriptors.set(file, lowestFree);
  return file;
};

Deno.FsFile.prototype.tryLockSync = function (isExclusive) {
  const kind = isExclusive ? LOCK_EX : LOCK_SH;
  return libc.flock(descriptors.get(this), kind | LOCK_NB) === 0;
};

/** The checksum of gzip, a bit at a time. */
function crc32(bytes, sumSoFar) {
  let sum = ~sumSoFar;
  for (const byte of bytes) {
    sum ^= byte;
    for (let bit = 0; bit < 8; bit++) {
      sum = (sum >>> 1) ^ (sum & 1 ? 0xedb88320 : 0);
    }
  }
  return ~sum >>> 0;
}

const modules = { "node:crypto": crypto, "node:fs": fs, "node:zlib": { ...zlib, crc32 } };
globalThis.process = { getBuiltinModule: (name) => modules[name] };

// Today's executables show their own modules as files. ufs looks for the helper thread's so.
const statSync = Deno.statSync;
Deno.statSync = (path) => path instanceof URL ? { mtime: null } : statSync(path);
