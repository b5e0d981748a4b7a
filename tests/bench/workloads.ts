/** The benchmark's data. It is seeded, so every run works on the same bytes. */

import { finish } from "../../lib/core/base/steps.ts";
import { Losses } from "../../lib/images/tar/losses.ts";
import { tarChunks } from "../../lib/images/tar/writer.ts";
import { saveOnHost } from "../../lib/images/transfer/tar.ts";
import { seeded } from "../support/random.ts";

const MiB = 2 ** 20;

/** `count` files of `least` to `most` bytes, spread over `folders` folders. */
export function makeFiles(root, { count, folders, least, most }) {
  const random = seeded(count);
  const pool = random.bytes(MiB);
  for (let i = 0; i < folders; i++) Deno.mkdirSync(`${root}/d${i}`, { recursive: true });
  for (let i = 0; i < count; i++) {
    const start = random.below(MiB - most);
    const size = least + random.below(most - least + 1);
    Deno.writeFileSync(`${root}/d${i % folders}/file${i}`, pool.subarray(start, start + size));
  }
}

export function makeLargeFile(root, mib) {
  Deno.mkdirSync(root);
  using file = Deno.createSync(`${root}/large`);
  const pool = seeded(mib).bytes(2 * MiB);
  for (let i = 0; i < mib; i++) {
    const chunk = pool.subarray(i, i + MiB);
    for (let done = 0; done < MiB;) done += file.writeSync(chunk.subarray(done));
  }
}

/** Makes, writes and removes 200 files, `rounds` times over. */
export function churnScript(rounds, make, remove) {
  const names = Array.from({ length: 200 }, (_, i) => `f${i}`);
  return [...names.map(make), ...names.map(remove)].join("").repeat(rounds);
}

export const ufsChurn = (rounds) =>
  churnScript(rounds, (f) => `open ${f} 3\nwrite 0 0123456789\nclose 0\n`, (f) => `unlink ${f}\n`);
export const debugfsChurn = (rounds) =>
  churnScript(rounds, (f) => `write ten ${f}\n`, (f) => `rm ${f}\n`);

/** Removes the files of `makeFiles` with one folder, one by one, in random order. */
export function removalScript(count) {
  return seeded(1).shuffled(Array.from({ length: count }, (_, i) => `unlink d0/file${i}\n`)).join(
    "",
  );
}

/** An archive of `count` files of one byte, spread over folders unless `isFlat`, made without the host. */
export function* manyMembers(count, isFlat, perFolder = 1000) {
  const bytes = Uint8Array.of(1);
  const stretches = [{ position: 0, length: 1 }];
  for (let i = 0; i < count; i++) {
    const path = `d${isFlat ? 0 : Math.floor(i / perFolder)}/file${i}`;
    yield {
      path,
      type: "file",
      mode: 0o644,
      uid: 0,
      gid: 0,
      mtime: 0,
      size: 1,
      stretches,
      chunks: () => [{ position: 0, bytes }],
    };
  }
}

/** A file with more attributes than any inode can hold. */
export function withAttributes(count) {
  const [member] = manyMembers(1);
  const attributes = Array.from({ length: count }, (_, i) => [`user.a${i}`, Uint8Array.of(49)]);
  return { ...member, attributes: new Map(attributes) };
}

/** Scripts that give one file `count` names, of these lengths, and take them away at random. */
export function linkScripts(count, lengths) {
  const random = seeded(count);
  const names = Array.from({ length: count }, (_, i) => `${i}`.padEnd(random.pick(lengths), "n"));
  return {
    make: `create f 0\n${names.map((name) => `link f ${name}\n`).join("")}`,
    remove: random.shuffled(names).map((name) => `unlink ${name}\n`).join(""),
  };
}

/** Patterns of the usual shapes, which match nothing. */
export function excludeFlags(count) {
  const shapes = (i) => [`*.x${i}`, `name${i}`, `*/cache${i}/*`, `./top${i}`, `*old${i}*`];
  return Array.from({ length: count }, (_, i) => `--exclude '${shapes(i)[i % 5]}'`).join(" ");
}

/** An OCI layout whose one manifest has 4 MB of notes, and the tags `v0`, `v1` and so on. */
export function makeTaggedLayout(folder, count) {
  Deno.mkdirSync(`${folder}/blobs/sha256`, { recursive: true });
  function blob(json) {
    const text = JSON.stringify(json);
    const hash = process.getBuiltinModule("node:crypto").hash("sha256", text);
    Deno.writeTextFileSync(`${folder}/blobs/sha256/${hash}`, text);
    return { digest: `sha256:${hash}` };
  }
  const config = blob({ os: "linux", architecture: "amd64", rootfs: { diff_ids: [] } });
  const manifest = blob({ config, layers: [], annotations: { notes: "x".repeat(4e6) } });
  const manifests = Array.from({ length: count }, (_, i) => ({
    ...manifest,
    annotations: { "org.opencontainers.image.ref.name": `v${i}` },
  }));
  Deno.writeTextFileSync(`${folder}/index.json`, JSON.stringify({ manifests }));
}

export function saveArchive(place, members, name = "many.tar") {
  finish(saveOnHost(place.path(name), tarChunks(members, new Losses()), { hostPath() {} }));
}
