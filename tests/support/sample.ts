/** A small image with one of everything, and a way to compare what images hold. */

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { finish } from "../../lib/core/base/steps.ts";
import { check, repair } from "../../lib/images/check/fsck.ts";
import { ALL_FORMATS } from "../../lib/images/session/formats.ts";
import { Image } from "../../lib/images/session/image.ts";
import { Session } from "../../lib/images/session/session.ts";
import { FileSystem } from "../../lib/mod.ts";
import { seeded } from "./random.ts";

export function makeSample(path, options = {}) {
  using fs = FileSystem.format(path, { epoch: 1_700_000_000, force: true, ...options });
  const random = seeded(7);
  fs.transaction(() => {
    fs.mkdir("a/b/c", { parents: true });
    fs.mkdir("many");
    fs.writeFile("a/small", "small");
    fs.writeFile("a/b/large", random.bytes(20_000));
    fs.writeFile("other", random.bytes(15_000));
    fs.writeFile("sparse", "far", { offset: 300_000 });
    fs.link("a/small", "second");
    fs.symlink("a/small", "short");
    fs.symlink("x".repeat(100), "long");
    for (let i = 0; i < 30; i++) fs.writeFile(`many/${i}`.padEnd(80, "n"), `${i}`);
  });
}

export const digest = (data) => createHash("sha1").update(data).digest("hex");

/** Each path in the image, with what it holds. */
export function contentsOf(image, { skip } = {}) {
  using fs = FileSystem.mount(image, { readOnly: true });
  const contents = {};
  const visit = (directory) => {
    for (const { name, type, target } of fs.list(`${directory}/`)) {
      const path = `${directory}/${name}`;
      if (path === skip) continue;
      contents[path] = type === "file" ? digest(fs.readFile(path)) : target ?? type;
      if (type === "directory") visit(path);
    }
  };
  visit("");
  return contents;
}

/** Runs `work` in a session on an image, given as a path or as an `Image`. */
export function inSession(image, work, options = {}) {
  const opened = image instanceof Image ? image : Image.onHost(image);
  const session = new Session(opened, { formats: ALL_FORMATS, ...options });
  try {
    return work(session);
  } finally {
    session.close();
  }
}

/** fsck's quick looks must change nothing in what it finds. */
export function assertSameBothWays(image) {
  const [quick, careful] = [false, true].map((isCareful) => {
    try {
      return inSession(
        image,
        (session) => finish(check(session, "read", undefined, { isCareful })),
      );
    } catch (error) {
      return error.message;
    }
  });
  assert.deepEqual(quick, careful);
}

/** `work` is `check` or `repair`. */
export function fsck(image, work) {
  const access = work === repair ? "write" : "read";
  return inSession(image, (session) => finish(work(session, access)));
}
