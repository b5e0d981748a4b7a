/**
 * Checks the options that the library's calls are given.
 *
 * `deno run` checks no types, and people spell options as Node and Deno do. An option that asks for
 * another result is therefore either understood or refused, and never passed over.
 */

import { requireBytes } from "../../core/base/bytes.ts";
import { invalid } from "../../core/base/error.ts";
import { encode } from "../../core/base/text.ts";
import type { WriteFileOptions } from "./option_types.ts";

/** The options that mean something to a call of ufs, Node or Deno. Other keys are left alone. */
const MEANINGFUL = new Set(
  `append archive atime bigint blocksize canonicalize container create createnew date dereference
  disk dryrun encoding epoch erroronexist exclude features filter flag force free from gid glob
  inodes inodesize keepdirectorysymlink label layer length major minor mode mtime name nocreate
  nodereference nosparse offset onwarning owner parents partition platform position preserve
  preservetimestamps readonly recursive repair reserved size sparse start end strip tag
  throwifnoentry time type uid uuid wait withfiletypes`.split(/\s+/),
);

/** For these, false is what asks for something. */
const ON_BY_DEFAULT = ["create", "sparse", "throwIfNoEntry"];

/** `known` lists, between blanks, the options that the call obeys or that change nothing there. */
export function checked<T extends object>(options: T | undefined, known: string): T {
  if (typeof (options ?? {}) !== "object") {
    throw invalid(`The options must be an object, not a ${typeof options}`);
  }
  if (options instanceof Date) throw invalid("The options must be an object, not a Date");
  for (const [key, value] of Object.entries(options ?? {})) {
    const isUsual = value === undefined || value === ON_BY_DEFAULT.includes(key);
    const isMeaningful = MEANINGFUL.has(key.toLowerCase().replace(/[-_]/g, ""));
    if (isMeaningful && !isUsual && !known.split(" ").includes(key)) {
      throw invalid(`This call has no option '${key}'; it takes: ${known || "none"}`);
    }
  }
  return options ?? {} as T;
}

/** Node's `read` and `write` take more arguments, which say where and how much. */
export function requireNoMore(call: string, extra: unknown[]): void {
  if (extra.some((value) => value !== undefined && value !== null && !isUtf8Name(value))) {
    throw invalid(`${call} takes two arguments; use subarray and lseek for a part or a position`);
  }
}

function isUtf8Name(encoding: unknown): boolean {
  return typeof encoding === "string" && /^utf-?8$/i.test(encoding);
}

/** Whether the options ask for text. UTF-8 is the only encoding. */
export function asksForText(options: unknown): boolean {
  const encoding = typeof options === "string" ? options : Object(options).encoding;
  if ((encoding ?? "buffer") === "buffer") return false;
  if (isUtf8Name(encoding)) return true;
  throw invalid(`The only encoding is utf8, not ${encoding}; convert the bytes yourself`);
}

interface WriteRules extends WriteFileOptions {
  mustExist: boolean;
  mustBeNew: boolean;
  /** With Node's `flag`, the mode means what it does there. */
  isModeForNew: boolean;
}

export function writeRules(given: WriteFileOptions | string, isText: boolean): WriteRules {
  if (isText) asksForText(given);
  const options = checked(
    typeof given === "string" ? {} : given,
    "append offset mode flag encoding",
  );
  const { flag = "w", append, offset, mode } = options;
  if (!/^([wa]x?\+?|as\+?|rs?\+)$/.test(flag)) throw invalid(`'${flag}' is no flag for writing`);
  const mustExist = flag.startsWith("r");
  return {
    append: append || flag.startsWith("a"),
    offset: offset ?? (mustExist && !append ? 0 : undefined),
    mode,
    mustExist,
    mustBeNew: flag.includes("x"),
    isModeForNew: options.flag !== undefined,
  };
}

/** Node's other flags would make the file, or empty it. */
export function requireReadFlag({ flag = "r" }: { flag?: unknown }): void {
  if (flag !== 0 && !/^rs?\+?$/.test(`${flag}`)) throw invalid(`'${flag}' is no flag for reading`);
}

/** The options among the arguments of a call that declares none. `map` passes an array there. */
export function optionsIn(all: IArguments): object | undefined {
  return [...all].slice(1).find((value) => typeof value === "object" && !Array.isArray(value));
}

export function bytesOf(data: Uint8Array | string): Uint8Array {
  return typeof data === "string" ? encode(data) : requireBytes(data);
}
