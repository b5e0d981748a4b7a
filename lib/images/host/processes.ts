/**
 * Other programs. Only `ufs mount` starts any.
 *
 * Starting one blocks us until it has entered its folder and been loaded. If either lay inside our own
 * mount, it would wait for us in turn. So every program is started in `/`.
 */

import { hostError } from "./errors.ts";
import type { Signal } from "./signals.ts";

/** sh does what might touch the mount: it enters the folder, and finds the command. */
const STARTER = `cd -P -- "$0" || exit 1
command -v -- "$1" >/dev/null || { printf 'ufs: mount: %s: Command not found\\n' "$1" >&2; exit 1; }
exec "$@"`;

export interface Child {
  /** As a shell gives it: 128 and the signal's number, if one ended it. */
  readonly status: Promise<number>;
  kill(signal: Signal | "SIGKILL"): void;
}

/** Starts a command in our own folder, with our standard streams. */
export function startCommand(words: string[]): Child {
  const args = ["-c", STARTER, Deno.cwd(), ...words];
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

/** Gives nothing if there is no such program. */
export async function runToEnd(
  program: string,
  args: string[],
  env: Record<string, string>,
): Promise<{ status: number; errors: string } | undefined> {
  try {
    const { code, stderr } = await new Deno.Command(program, { args, env, cwd: "/" }).output();
    return { status: code, errors: new TextDecoder().decode(stderr) };
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return undefined;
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
