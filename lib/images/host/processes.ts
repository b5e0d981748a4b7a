/**
 * Other programs. Only `ufs mount` starts any.
 *
 * Starting one blocks us until it has entered its folder and been loaded. If either lay inside our own
 * mount, it would wait for us in turn. So every program is started in `/`, and by sh, since even a
 * search along PATH may lead into the mount.
 */

import { hostError } from "./errors.ts";
import type { Signal } from "./signals.ts";

/** sh does what might touch the mount: it enters the folder, and finds the command. */
const STARTER = `refuse() { printf '%s: %s: %s\\n' "$0" "$1" "$2" >&2; exit 1; }
cd -P -- "$1" || exit 1
shift
command -v -- "$1" >/dev/null || refuse "$1" "Command not found"
case $1 in
  */*) [ -f "$1" ] && [ -x "$1" ] || refuse "$1" "It is not an executable file" ;;
esac
exec "$@"`;
/** What sh exits with if it finds no such program. */
const NOT_FOUND = 127;

export interface Child {
  /** As a shell gives it: 128 and the signal's number, if one ended it. */
  readonly status: Promise<number>;
  kill(signal: Signal | "SIGKILL"): void;
}

/** Starts a command in our own folder, with our standard streams. */
export function startCommand(words: string[]): Child {
  const args = ["-c", STARTER, "ufs: mount", ownFolder(), ...words];
  const child = new Deno.Command("/bin/sh", { args, cwd: "/" }).spawn();
  return {
    status: child.status.then(({ code }) => code),
    kill(signal): void {
      try {
        child.kill(signal);
      } catch {
        // It has ended already.
      }
    },
  };
}

/** Deno cannot give a path that is not UTF-8. Linux's own link to the folder serves then. */
function ownFolder(): string {
  try {
    return Deno.cwd();
  } catch {
    return `/proc/${Deno.pid}/cwd`;
  }
}

/** Gives nothing if there is no such program. */
export async function runToEnd(
  program: string,
  words: string[],
  env: Record<string, string> = {},
): Promise<{ status: number; errors: string } | undefined> {
  const args = ["-c", 'exec "$0" "$@"', program, ...words];
  try {
    const { code, stderr } = await new Deno.Command("/bin/sh", { args, env, cwd: "/" }).output();
    if (code === NOT_FOUND) return undefined;
    return { status: code, errors: new TextDecoder().decode(stderr) };
  } catch (error) {
    throw hostError(error, program);
  }
}

/** The groups that a process is in, beside its main one. */
export function groupsOfProcess(pid: number): number[] {
  try {
    const groups = /^Groups:(.*)$/m.exec(Deno.readTextFileSync(`/proc/${pid}/status`))![1];
    return groups.match(/\d+/g)?.map(Number) ?? [];
  } catch {
    // It has ended, or is hidden from us.
    return [];
  }
}
