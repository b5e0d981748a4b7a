/** Some hosts take `a` and `A` for one name. Copying both out must not lose one of them. */

import { FsError } from "../../core/base/error.ts";
import type { HostDirectory } from "../host/tree.ts";
import { mayBeShortName } from "../host/windows_names.ts";
import { splitPath } from "../tar/member.ts";

export class NameClashes {
  /** A clash shows as a name that exists already, which is rare. Only then are these indexed. */
  readonly #unindexed: string[] = [];
  readonly #pathByFolded = new Map<string, string>();

  /** Call for each member, once it is on the host. */
  note(path: string): void {
    this.#unindexed.push(path);
  }

  /** Call when a member's name is taken in its directory. Throws if another name took it. */
  refuse(path: string, directory: HostDirectory): void {
    refuseShortName(path, directory);
    for (const known of this.#unindexed.splice(0)) this.#pathByFolded.set(folded(known), known);
    const earlier = this.#pathByFolded.get(folded(path));
    if (earlier === undefined || earlier === path) return;
    const names = namesIn(directory);
    // A host that lists both names can tell them apart.
    if ([earlier, path].every((each) => names.includes(splitPath(each)[1]))) return;
    throw clash(`'${path}' and '${earlier}'`);
  }
}

/** The file that answers to a short name is listed under its long one, and must not be replaced. */
function refuseShortName(path: string, directory: HostDirectory): void {
  const [, name] = splitPath(path);
  if (!mayBeShortName(name) || namesIn(directory).map(folded).includes(folded(name))) return;
  throw clash(`'${path}' and a longer one`);
}

export function clash(names: string): FsError {
  return new FsError("EEXIST", {
    reason: `The host takes ${names} for the same name`,
    advice: ({ ufs }) => `\`${ufs("export")}\` carries both`,
  });
}

/**
 * Without what hosts ignore: case, how accents are spelled, dots and blanks at the end, and (on
 * macOS's HFS+) characters that have no width.
 */
function folded(path: string): string {
  const [directory, name] = splitPath(path);
  const plain = name.normalize("NFD").toUpperCase().toLowerCase().replace(/\p{Cf}/gu, "");
  return `${directory}/${plain.replace(/[. ]+$/, "")}`;
}

function namesIn(directory: HostDirectory): string[] {
  const fresh = directory.enter(".");
  try {
    return fresh.names();
  } finally {
    fresh.close();
  }
}
