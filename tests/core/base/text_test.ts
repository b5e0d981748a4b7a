/** Bytes as text, and sizes with units. */

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { parseSize } from "../../../lib/core/base/size.ts";
import { decode, encode, sortNames } from "../../../lib/core/base/text.ts";

Deno.test("decode and encode carry any bytes without loss, and text as itself", () => {
  fc.assert(
    fc.property(
      fc.uint8Array({ maxLength: 100 }),
      (bytes) => assert.deepEqual(encode(decode(bytes)), bytes),
    ),
    { seed: 1, numRuns: 2000 },
  );
  fc.assert(
    fc.property(fc.string({ unit: "binary" }), (text) => assert.equal(decode(encode(text)), text)),
    { seed: 1 },
  );
});

Deno.test("sortNames sorts by bytes", () => {
  assert.deepEqual(sortNames(["😀", "\uffee", "é", "a", "\udc80", "B"]), [
    "B",
    "a",
    "\udc80",
    "é",
    "\uffee",
    "😀",
  ]);
});

Deno.test("parseSize takes every spelling of a unit, and nothing else", () => {
  for (const text of ["2097152", "2048k", "2M", "2mb", "2MiB", "2mib"]) {
    assert.equal(parseSize(text), 2 ** 21);
  }
  assert.deepEqual(["1.5G", "1T", "7B"].map(parseSize), [1.5 * 2 ** 30, 2 ** 40, 7]);
  for (const text of ["", "-1", "1.5", "1e3", "0x10", "K", "1iB", "1P", "9999999T"]) {
    assert.throws(() => parseSize(text), { code: "EINVAL" });
  }
});
