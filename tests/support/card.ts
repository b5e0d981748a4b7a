/** A judge: the image as it is on a used card, after bmaptool has copied only what is no hole. */

import assert from "node:assert/strict";
import { assertClean, debugfs } from "./e2fs.ts";
import { assertSameBytes, canUse, runSync, scratch } from "./host.ts";

/** The byte ranges that bmaptool would copy. */
function mappedRanges(image) {
  const { code, out, err } = runSync("bmaptool", ["-q", "create", image]);
  assert.equal(code, 0, err);
  const blockSize = Number(out.match(/<BlockSize> *(\d+)/)[1]);
  const ranges = out.matchAll(/<Range[^>]*> *(\d+)(?:-(\d+))?/g);
  return [...ranges].map(([, first, last = first]) => {
    const start = Number(first) * blockSize;
    const end = (Number(last) + 1) * blockSize;
    return [start, end];
  });
}

/** tmpfs, for one, does not show bmaptool what is allocated but not written. */
function showsAllocation() {
  if (!canUse("bmaptool")) return true;
  using place = scratch();
  runSync("fallocate", ["-l", "1M", place.disk]);
  return mappedRanges(place.disk).length > 0;
}

export const CARD_TOOLS = showsAllocation()
  ? ["bmaptool", "e2fsck"]
  : ["a temporary folder whose extents bmaptool can see"];

/** The file system at `offset` must be the same on the card as in the image. */
export function assertFlashes(image, offset = 0) {
  const bytes = Deno.readFileSync(image);
  const copy = new Uint8Array(bytes.length).fill(0xa5);
  for (const [start, end] of mappedRanges(image)) copy.set(bytes.subarray(start, end), start);
  const card = `${image}.card`;
  Deno.writeFileSync(card, copy);

  assertClean(`${card}?offset=${offset}`);
  // e2fsck looks neither at the boot sector nor at the journal's log.
  const bootSector = (all) => all.subarray(offset, offset + 1024);
  assertSameBytes(bootSector(copy), bootSector(bytes), "old bytes show in the boot sector");
  const journal = (file) => debugfs(`${file}?offset=${offset}`, "cat <8>").data;
  assertSameBytes(journal(card), journal(image), "old bytes show in the journal");
  const files = (file) => runSync("ufs", ["-i", `${file}?offset=${offset}`, "export"]).data;
  assertSameBytes(files(card), files(image), "old bytes show in the files");
  Deno.removeSync(card);
}
