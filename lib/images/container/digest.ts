/** A container image names each of its parts by a hash of its bytes, as in `sha256:3f5a...`. */

import type { Steps } from "../../core/base/steps.ts";
import { TrailingData } from "../tar/header.ts";
import { badContainer } from "./layout.ts";

const DIGEST = /^(sha256:[\da-f]{64}|sha512:[\da-f]{128})$/;

function partsOf(digest: string): string[] {
  if (DIGEST.test(digest)) return digest.split(":");
  throw badContainer(`'${digest.slice(0, 140)}' is not a digest`);
}

export function blobPath(digest: string): string {
  return `blobs/${partsOf(digest).join("/")}`;
}

/** Passes the chunks on, and throws `mismatch()` after the last unless they have the digest. */
export function* digested(
  chunks: Iterable<Uint8Array>,
  digest: string,
  mismatch: () => Error,
): Generator<Uint8Array> {
  const [algorithm, expected] = partsOf(digest);
  const hash = process.getBuiltinModule("node:crypto").createHash(algorithm);
  let trailingData: TrailingData | undefined;
  try {
    for (const chunk of chunks) {
      hash.update(chunk);
      yield chunk;
    }
  } catch (error) {
    // The tar reader only warns of this error, so the digest must be checked before it is thrown.
    if (!(error instanceof TrailingData)) throw error;
    trailingData = error;
  }
  if (hash.digest("hex") !== expected) throw mismatch();
  if (trailingData) throw trailingData;
}

export function* verify(
  chunks: Iterable<Uint8Array>,
  digest: string,
  path: string,
  mismatch = (): Error => badContainer(`${path} does not match its digest`),
): Steps {
  for (const _ of digested(chunks, digest, mismatch)) yield;
}
