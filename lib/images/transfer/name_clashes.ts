/** Some hosts take `a` and `A` for one name. Copying both out must not lose one of them. */

import { FsError } from "../../core/base/error.ts";
import type { HostDirectory } from "../host/tree.ts";
import { splitPath } from "../tar/member.ts";

export class NameClashes {
  /** A clash shows as a name that exists already, which is rare. Only then are these indexed. */
  readonly #unindexed: string[] = [];
  readonly #pathByFolded = new Map<string, string>();

  /** Call for each member, once it is on the host. */
  note(path: string): void {
    this.#unindexed.push(path);
  }

  /** Call when a member's name is taken in its directory. Throws if an earlier member took it. */
  refuse(path: string, directory: HostDirectory): void {
    for (const known of this.#unindexed.splice(0)) this.#pathByFolded.set(folded(known), known);
    const earlier = this.#pathByFolded.get(folded(path));
    if (earlier === undefined || earlier === path) return;
    const names = namesIn(directory);
    // A host that lists both names can tell them apart.
    if ([earlier, path].every((each) => names.includes(splitPath(each)[1]))) return;
    throw clash(`'${path}' and '${earlier}'`);
  }
}

export function clash(names: string): FsError {
  return new FsError("EEXIST", {
    reason: `The host takes ${names} for the same name`,
    advice: ({ ufs }) => `\`${ufs("export")}\` carries both`,
  });
}

/** Without what hosts ignore: case, how accents are spelled, and dots and blanks at the end. */
function folded(path: string): string {
  const [directory, name] = splitPath(path);
  const plain = name.normalize("NFD").toUpperCase().toLowerCase();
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
