/** Plays random calls against a plain model of a Unix file system, on disks small enough to fill. */

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { FileSystem, FsError } from "../../../lib/mod.ts";
import { assertClean, mke2fs } from "../../support/e2fs.ts";
import { assertSameBytes, scratch, testWith } from "../../support/host.ts";
import { seeded } from "../../support/random.ts";

class Refused extends Error {}

function need(condition) {
  if (!condition) throw new Refused();
}

/** A file is `{ data }`, and a directory `{ entries }`. Each call returns what applies it. */
class Model {
  root = { entries: new Map() };
  files = [];

  find(path) {
    const names = path.split("/");
    const name = names.pop();
    const parent = names.reduce((node, step) => node?.entries?.get(step), this.root);
    need(parent?.entries);
    return { entries: parent.entries, name, node: parent.entries.get(name) };
  }

  mkdir(path) {
    const { entries, name, node } = this.find(path);
    need(!node);
    return () => entries.set(name, { entries: new Map() });
  }

  rmdir(path) {
    const { entries, name, node } = this.find(path);
    need(node?.entries?.size === 0);
    return () => entries.delete(name);
  }

  link(from, to) {
    const source = this.find(from);
    const { entries, name, node } = this.find(to);
    need(source.node?.data && !node);
    return () => entries.set(name, source.node);
  }

  unlink(path) {
    const { entries, name, node } = this.find(path);
    need(node?.data);
    return () => entries.delete(name);
  }

  writeFile(path, data) {
    const { entries, name, node = {} } = this.find(path);
    need(!node.entries);
    return () => entries.set(name, Object.assign(node, { data }));
  }

  open(path, flags) {
    const { entries, name, node } = this.find(path);
    need(flags === 1 ? node : !node?.entries);
    return (fd) => {
      if (!node) entries.set(name, { data: new Uint8Array() });
      assert.equal(fd, [...this.files, undefined].findIndex((file) => !file));
      this.files[fd] = { node: entries.get(name), flags, offset: 0 };
    };
  }

  close(fd) {
    need(this.files[fd]);
    return () => {
      this.files[fd] = undefined;
    };
  }

  lseek(fd, offset) {
    need(this.files[fd]);
    return () => {
      this.files[fd].offset = offset;
    };
  }

  read(fd, into) {
    const file = this.files[fd];
    need(file && (file.flags & 1 || into.length === 0));
    return (count) => {
      // The model does not know a directory's bytes.
      if (!file.node.data) return;
      assertSameBytes(
        into.subarray(0, count),
        file.node.data.subarray(file.offset, file.offset + into.length),
      );
      file.offset += count;
    };
  }

  write(fd, data) {
    const file = this.files[fd];
    need(file && (file.flags & 2 || data.length === 0));
    return (count, fs) => {
      if (count < data.length) assert.ok(fs.df().freeBlocks < 3, "a short write needs a full disk");
      if (count === 0) return;
      const grown = new Uint8Array(Math.max(file.node.data.length, file.offset + count));
      grown.set(file.node.data);
      grown.set(data.subarray(0, count), file.offset);
      file.node.data = grown;
      file.offset += count;
    };
  }
}

/** Returns whether the disk was full. */
function playCall(fs, model, [call, ...args]) {
  const before = fs.df();
  let apply;
  let result;
  try {
    apply = model[call](...args);
  } catch (error) {
    if (!(error instanceof Refused)) throw error;
  }
  try {
    result = fs[call](...args);
  } catch (error) {
    if (!(error instanceof FsError) || (apply && error.code !== "ENOSPC")) throw error;
    assert.deepEqual(fs.df(), before, "a failure leaves no trace");
    return error.code === "ENOSPC";
  }
  assert.ok(apply, `${call} should have failed`);
  apply(result, fs);
  return false;
}

function compare(fs, node, path) {
  if (node.data) return assertSameBytes(fs.readFile(path), node.data, path);
  assert.deepEqual(fs.list(path).map(({ name }) => name).sort(), [...node.entries.keys()].sort());
  for (const [name, child] of node.entries) compare(fs, child, `${path}/${name}`);
}

function removeAll(fs, path) {
  for (const { name, type } of fs.list(path)) {
    if (type === "directory") removeAll(fs, `${path}/${name}`);
    fs[type === "directory" ? "rmdir" : "unlink"](`${path}/${name}`);
  }
}

const name = fc.constantFrom(
  "a",
  "b",
  "c",
  "é",
  ...[..."vwxyz"].map((letter) => letter.repeat(250)),
);
const path = fc.tuple(fc.constantFrom("", "", "a/", "b/", "a/b/"), name).map((parts) =>
  parts.join("")
);
const size = fc.oneof(
  fc.nat(50),
  fc.nat(3000),
  fc.nat(60_000),
  fc.constantFrom(1024, 12288, 280_000),
);
const data = fc.tuple(fc.nat(), size).map(([seed, length]) => seeded(seed).bytes(length));
const fd = fc.nat(3);
const call = (name, ...args) => fc.tuple(fc.constant(name), ...args);
const anyCall = fc.oneof(
  call("mkdir", path),
  call("rmdir", path),
  call("link", path, path),
  call("unlink", path),
  call("writeFile", path, data),
  call("open", path, fc.constantFrom(1, 2, 3, 3)),
  call("close", fd),
  call("lseek", fd, size),
  call("read", fd, size.map((length) => new Uint8Array(length))),
  call("write", fd, data),
);
const sessions = fc.array(fc.array(anyCall, { minLength: 40, maxLength: 120 }), {
  minLength: 2,
  maxLength: 4,
});

const format = (blockSize) => (path, kib) =>
  FileSystem.format(path, { size: kib * 1024, blockSize, inodes: 24 }).unmount();

/** The root has a hash index and extent blocks at times, and the disk is as easily filled. */
function ext4(path, kib) {
  // The seed decides when an index splits, and so how often the disk is full.
  const seed = "-Ehash_seed=01234567-89ab-4def-8123-456789abcdef";
  mke2fs(
    path,
    `${kib + 36}K`,
    seed,
    ..."-t ext4 -b 1024 -N 32 -O ^has_journal,^resize_inode".split(" "),
  );
  using fs = FileSystem.mount(path);
  fs.rmdir("lost+found");
}

const DISKS = {
  "blocks of 1024": format(1024),
  "blocks of 2048": format(2048),
  "blocks of 4096": format(4096),
  ext4,
};

for (const [disk, make] of Object.entries(DISKS)) {
  testWith(make === ext4 ? ["mke2fs"] : [], `random calls agree with the model, on ${disk}`, () => {
    let timesFull = 0;
    const property = fc.property(sessions, fc.constantFrom(64, 400), (sessions, kib) => {
      using place = scratch();
      make(place.disk, kib);
      const model = new Model();
      let fresh;
      for (const calls of sessions) {
        using fs = FileSystem.mount(place.disk);
        fresh ??= fs.df();
        model.files = [];
        fs.transaction(() => {
          for (const call of calls) timesFull += playCall(fs, model, call);
        });
        compare(fs, model.root, "/");
      }
      assertClean(place.disk);
      using fs = FileSystem.mount(place.disk);
      compare(fs, model.root, "/");
      fs.transaction(() => removeAll(fs, "/"));
      assert.deepEqual(fs.df(), fresh);
    });
    fc.assert(property, { seed: parseInt(disk.slice(-4)) || 4, numRuns: 30, endOnFailure: true });
    assert.ok(timesFull > 30, "the disks must fill");
  });
}
