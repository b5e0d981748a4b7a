/** Reads the numbers and other values of the command line. A bad one is a usage error. */

import { parseSize } from "../../core/base/size.ts";
import { BLOCK_SIZES } from "../../core/ext2/geometry.ts";
import { LARGEST_ID } from "../../core/ext2/inode.ts";
import { modeChange } from "../../images/edit/mode.ts";
import type { Owner } from "../../images/edit/ownership.ts";
import { type Flag, UsageError } from "./command.ts";

/** Runs `read`, and turns its failure into a usage error. */
export function asUsage<T>(read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
}

export function size(text: string): number {
  return asUsage(() => parseSize(text));
}

export function blockSize(text: string): number {
  if (BLOCK_SIZES.includes(size(text))) return size(text);
  throw new UsageError(`'${text}' is not a block size; use 1K, 2K or 4K`);
}

export function wholeNumber(text: string): number {
  return number(text, /^\d{1,15}$/, "a whole number");
}

export function seconds(text: string): number {
  return number(text, /^\d+(\.\d+)?$/, "a number of seconds");
}

export function percent(text: string): number {
  return number(text, /^\d+(\.\d+)?%?$/, "a percentage");
}

function number(text: string, form: RegExp, what: string): number {
  if (form.test(text)) return parseFloat(text);
  throw new UsageError(`'${text}' is not ${what}`);
}

export function mode(text: string): string {
  asUsage(() => modeChange(text));
  return text;
}

const DATE_AND_TIME =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?))? ?(Z|UTC|[-+]\d\d:?\d\d)?$/;

/** `@SECONDS`, or a date with or without a time. Without a zone it is UTC, as ufs shows times. */
export function time(text: string): number {
  if (/^@-?\d{1,12}$/.test(text)) return Number(text.slice(1));
  const [, date, clock = "00:00", zone = "Z"] = DATE_AND_TIME.exec(text) ?? [];
  const ms = Date.parse(`${date}T${clock}${zone.replace("UTC", "Z")}`);
  // JavaScript would take the 30th of February.
  if (!Number.isNaN(ms) && new Date(date).toISOString().startsWith(date)) {
    return Math.floor(ms / 1000);
  }
  throw new UsageError(
    `'${text}' is not a time, such as 2024-05-17, '2024-05-17 12:30' or @1700000000`,
  );
}

/** `UID:GID`, `UID` or `:GID`. Text with names in it must wait for the image's accounts. */
export function owner(text: string): Owner | string {
  if (!/^[\d:]*$/.test(text)) return text;
  const [, ...ids] = /^(\d+)?(?::(\d+))?$/.exec(text) ?? [];
  const [uid, gid] = ids.map((id) => id === undefined ? undefined : Number(id));
  if ((uid ?? gid) !== undefined && Math.max(uid ?? 0, gid ?? 0) <= LARGEST_ID) return { uid, gid };
  throw new UsageError(`'${text}' is not an owner; write it as in 1000:1000 or pi:pi`);
}

export const SIZE = { name: "SIZE", parse: size };

export const OWNER_FLAG = {
  brief: "Give every file this owner in place of its own",
  value: { name: "USER:GROUP", parse: owner },
};

export function text(name: string): { name: string; parse(text: string): string } {
  return { name, parse: (value) => value };
}

export const MODE_FLAG = {
  brief: "Its mode, as for chmod",
  short: "m",
  value: { name: "MODE", parse: mode },
};

/** A flag that people know from other tools, and that asks for what ufs does anyway. */
export function ignoredFlag(short: string, what: string): Flag<never> & { value?: undefined } {
  return { brief: `Changes nothing: ${what}`, short };
}
