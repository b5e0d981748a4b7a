/** Images whose journal needs recovery. debugfs writes the logs. */

import { debugfsWrite, mke2fs, poke } from "./e2fs.ts";
import { runSync } from "./host.ts";

export const BLOCK = 1024;
export const FILE_BLOCKS = 200;
export const JOURNAL_MAGIC = [0xc0, 0x3b, 0x39, 0x98];

/** Flags for mke2fs, and for debugfs's journal_open. */
export const JOURNAL_KINDS = {
  "ext3": ["-text3", ""],
  "ext3 with checksums v1": ["-text3", "-c"],
  "64-bit tags": ["-text4 -O^metadata_csum", ""],
  "checksums v2 and 32-bit tags": ["-text4 -O^64bit", "-c -v 2"],
  "checksums v2 and 64-bit tags": ["-text4", "-c -v 2"],
  "checksums v3 and 32-bit tags": ["-text4 -O^64bit", "-c -v 3"],
  "checksums v3 and 64-bit tags": ["-text4", "-c -v 3"],
};

/** An image with a file /f full of dots, whose blocks the transactions overwrite. */
export class Journaled {
  constructor(path, [flags, openFlags]) {
    this.path = path;
    this.openFlags = openFlags;
    this.data = `${path}.data`;
    mke2fs(path, "4M", `-b${BLOCK}`, "-N64", ...flags.split(" "));
    Deno.writeTextFileSync(this.data, ".".repeat(FILE_BLOCKS * BLOCK));
    debugfsWrite(path, `write ${this.data} f`);
    this.file = this.#blocksOf("f", FILE_BLOCKS);
    this.journal = this.#blocksOf("<8>", 1024);
  }

  /** Logs new contents for blocks of the disk. */
  log(blocks, contents, flags = "") {
    Deno.writeFileSync(this.data, contents);
    this.#transaction(`-b ${blocks.join()} ${flags} ${this.data}`);
  }

  /** Logs blocks of /f, full of one letter. */
  write(indexes, letter, flags = "") {
    const contents = new Uint8Array(indexes.length * BLOCK).fill(letter.charCodeAt(0));
    this.log(indexes.map((index) => this.file[index]), contents, flags);
  }

  revoke(indexes, flags = "") {
    const blocks = indexes.map((index) => this.file[index]);
    this.#transaction(`-r ${blocks.join()} ${flags}`);
  }

  /** Logs what these requests would do to the disk. */
  logRequests(...requests) {
    const copy = `${this.path}.changed`;
    const before = Deno.readFileSync(this.path);
    Deno.writeFileSync(copy, before);
    debugfsWrite(copy, ...requests);
    const after = Deno.readFileSync(copy);
    const blocks = changedBlocks(before, after);
    const contents = new Uint8Array(blocks.length * BLOCK);
    blocks.forEach((block, i) => contents.set(blockIn(after, block), i * BLOCK));
    this.log(blocks, contents);
  }

  /** The journal's blocks of one type: 1 for descriptors, 2 for commits, 5 for revokes. */
  indexesOf(type) {
    const bytes = Deno.readFileSync(this.path);
    const header = [...JOURNAL_MAGIC, 0, 0, 0, type];
    return [...this.journal.keys()].filter((index) =>
      header.every((byte, at) => blockIn(bytes, this.journal[index])[at] === byte)
    );
  }

  poke(index, at, data) {
    poke(this.path, this.journal[index] * BLOCK + at, data);
  }

  /** Turns the ring, so that what began at block 1 begins at `start`. */
  rotate(start, end = this.journal.length) {
    const bytes = Deno.readFileSync(this.path);
    const turned = bytes.slice();
    for (let index = 1; index < end; index++) {
      const to = 1 + (index + start - 2) % (end - 1);
      turned.set(blockIn(bytes, this.journal[index]), this.journal[to] * BLOCK);
    }
    Deno.writeFileSync(this.path, turned);
    this.poke(0, 0x1c, [0, 0, start >> 8, start]);
  }

  #transaction(flags) {
    debugfsWrite(
      this.path,
      `journal_open ${this.openFlags}`,
      `journal_write ${flags}`,
      "journal_close",
    );
  }

  #blocksOf(name, count) {
    const script = `${this.path}.requests`;
    const requests = Array.from({ length: count }, (_, index) => `bmap ${name} ${index}\n`);
    Deno.writeTextFileSync(script, requests.join(""));
    const { out } = runSync("debugfs", ["-f", script, this.path]);
    return out.match(/^\d+/gm).map(Number);
  }
}

function changedBlocks(before, after) {
  const blocks = new Set();
  for (let at = 0; at < after.length; at++) {
    if (after[at] !== before[at]) blocks.add(Math.floor(at / BLOCK));
  }
  return [...blocks];
}

export function blockIn(bytes, block) {
  return bytes.subarray(block * BLOCK, (block + 1) * BLOCK);
}
