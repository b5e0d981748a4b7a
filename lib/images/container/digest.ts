/** A container image names each of its parts by a hash of its bytes, as in `sha256:3f5a...`. */

import type { Steps } from "../../core/base/steps.ts";
import { badContainer } from "./layout.ts";

const DIGEST = /^(sha256:[\da-f]{64}|sha512:[\da-f]{128})$/;

function partsOf(digest: string): string[] {
  if (DIGEST.test(digest)) return digest.split(":");
  throw badContainer(`'${digest.slice(0, 140)}' is not a digest`);
}

export function blobPath(digest: string): string {
  return `blobs/${partsOf(digest).join("/")}`;
}

export function* verify(chunks: Iterable<Uint8Array>, digest: string, path: string): Steps {
  const [algorithm, expected] = partsOf(digest);
  const hash = process.getBuiltinModule("node:crypto").createHash(algorithm);
  for (const chunk of chunks) yield void hash.update(chunk);
  if (hash.digest("hex") !== expected) throw badContainer(`${path} does not match its digest`);
}
