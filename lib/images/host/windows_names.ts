/** How Windows reads paths, and which names it cannot hold. On other systems, none of it applies. */

import { type Advice, FsError, invalid } from "../../core/base/error.ts";
import { SYSTEM } from "./system.ts";

/** After `\\?\`, Windows takes a path letter for letter, and `/` is no separator. */
const VERBATIM = /^\\\\\?\\/;
const VERBATIM_DRIVE = /^\\\\\?\\(?=[a-z]:)/i;
const VERBATIM_SHARE = /^\\\\\?\\UNC\\/i;
const DRIVE = /^[a-z]:/i;
/** The top of a drive, or of a share on another computer. Neither has a folder above it. */
const ROOT = /^([a-z]:(?=\/)|\/\/[^/]+\/[^/]+)\/*$/i;
/** `C:x` is x in the working directory of drive C. */
const DRIVE_BEFORE_NAME = /^[a-z]:(?!\.?\/)/i;

/** `\` would lead to another folder, and `:` to another drive or to a stream inside a file. */
const RESERVED_CHARACTER = /[\x00-\x1f\\:*?"<>|]/;
/** Windows drops these, and so would use another file. */
const FINAL_DOT_OR_SPACE = /[. ]$/;
/** These are devices in every folder, whatever their extension. */
const DEVICE = /^(CON|CONIN\$|CONOUT\$|PRN|AUX|NUL|(COM|LPT)[0-9¹²³]) *(\.|$)/i;
/** A long name also answers to a short one, such as PROGRA~1. Samba and Wine use letters too. */
const SHORT_NAME = /^(?=.*~)[^.]{1,8}(\.[^.]{1,3})?$/;

/**
 * The same path with `/` between its names, which Windows takes too. So the rest of ufs knows one
 * separator. Deno puts `\\?\` back where a path is too long to do without it.
 */
export function withSlashes(path: string): string {
  if (!SYSTEM.hasWindowsPaths) return path;
  if (VERBATIM.test(path) && path.split("\\").some((name) => FINAL_DOT_OR_SPACE.test(name))) {
    throw invalid("ufs cannot use a name that ends in a dot or a space on Windows", path);
  }
  return path.replace(VERBATIM_DRIVE, "").replace(VERBATIM_SHARE, "//").replaceAll("\\", "/");
}

/** As `withSlashes`, and a drive or a share never passes for the last name, or for a part of it. */
export function plainPath(spelled: string): string {
  if (!SYSTEM.hasWindowsPaths) return spelled;
  const path = withSlashes(spelled);
  if (DRIVE_BEFORE_NAME.test(path)) return `${path.slice(0, 2)}./${path.slice(2) || "."}`;
  return path.replace(ROOT, "$1/.");
}

export function hasDrive(path: string): boolean {
  return SYSTEM.hasWindowsPaths && DRIVE.test(path);
}

export function mayBeShortName(name: string): boolean {
  return SYSTEM.hasWindowsPaths && SHORT_NAME.test(name);
}

/** Throws if Windows would take the name for something else than a file in its folder. */
export function requireWindowsName(name: string, path: string): void {
  const flaw = flawOf(name);
  if (!flaw) return;
  const advice: Advice = ({ ufs }) =>
    `leave it out with --exclude, or use a tar archive, as \`${ufs("export -o TAR")}\` writes`;
  throw new FsError("EINVAL", { path, reason: `Windows cannot hold a name that ${flaw}`, advice });
}

/** Windows follows a link only if its target has backslashes. Nothing if it cannot be spelled. */
export function windowsTarget(target: string): string | undefined {
  if (target.split("/").some(flawOf)) return undefined;
  // Two at the start would name another computer.
  return target.replace(/\/+/g, "\\");
}

function flawOf(name: string): string | undefined {
  if (name === "." || name === "..") return undefined;
  const character = RESERVED_CHARACTER.exec(name)?.[0];
  if (character) return character < " " ? "has a control character" : `has '${character}'`;
  if (FINAL_DOT_OR_SPACE.test(name)) return "ends in a dot or a space";
  return DEVICE.test(name) ? "is a device's" : undefined;
}
