/** Scratch folders, and running programs. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { existsSync, readdirSync } from "node:fs";
import { sep } from "node:path";
import { fileURLToPath } from "node:url";

export const IS_WINDOWS = Deno.build.os === "windows";

/** Windows takes either slash, and a backslash would need escaping wherever a test pastes the path. */
const withSlashes = (path) => path.replaceAll(sep, "/");

export const ROOT = withSlashes(fileURLToPath(new URL("../../", import.meta.url)));
const LAUNCHER = `${ROOT}ufs`;
/** CI also points the golden tests at the installed package and at the compiled executable. */
export const UFS = Deno.env.get("UFS_UNDER_TEST") ?? LAUNCHER;

/** `make zip` moves the report to the top, and leaves out every other file that is not text. */
export const IS_FROM_ZIP = existsSync(`${ROOT}report.pdf`);
// Some unzip tools drop the executable bits.
if (IS_FROM_ZIP && !IS_WINDOWS) Deno.chmodSync(`${ROOT}tests/support/portable/ufs`, 0o755);

const ENVIRONMENT = {
  PATH: `${UFS.replace(/\/ufs$/, "")}:${Deno.env.get("PATH")}:/usr/sbin:/sbin`,
  UFS_IMAGE: "",
  UFS_WAIT: "",
  LC_ALL: "C",
  TZ: "UTC",
  DENO: Deno.execPath(),
  BASH_ENV: `${ROOT}tests/support/exits.sh`,
};

export const bytes = (text) => new TextEncoder().encode(text);
export const text = (data) => new TextDecoder().decode(data);

/** A text file of the checkout, which on Windows may have been given CRLF line ends. */
export const readText = (path) => Deno.readTextFileSync(path).replaceAll("\r\n", "\n");

/** The program to start, followed by its arguments. */
function commandLine(program, args) {
  if (!IS_WINDOWS) return ["env", program, ...args];
  if (program !== LAUNCHER) return [program, ...args];
  // The launcher is a script for sh. This is the command that `deno task install` puts in its place.
  const flags = ["--quiet", "--allow-all", "--config", `${ROOT}deno.json`];
  return [Deno.execPath(), "run", ...flags, `${ROOT}main.ts`, ...args];
}

export function spawn(program, args, { cwd, env = {} } = {}) {
  const { SOURCE_DATE_EPOCH: _epoch, NO_COLOR: _colour, ...inherited } = Deno.env.toObject();
  const [executable, ...words] = commandLine(program, args);
  return new Deno.Command(executable, {
    args: words,
    cwd,
    clearEnv: true,
    env: { ...inherited, ...ENVIRONMENT, ...env },
    stdin: "piped",
    stdout: "piped",
    stderr: "piped",
  }).spawn();
}

export async function finished(child) {
  const { code, signal, stdout, stderr } = await child.output();
  return { code, signal, data: stdout, out: text(stdout), err: text(stderr) };
}

export async function run(program, args, { input = "", ...options } = {}) {
  const child = spawn(program, args, options);
  const result = finished(child);
  const writer = child.stdin.getWriter();
  // The program may end without reading all of it.
  await writer.write(typeof input === "string" ? bytes(input) : input).catch(() => {});
  await writer.close().catch(() => {});
  return await result;
}

/** An empty folder that is removed afterwards, with the means to run things in it. */
export function scratch({ ufs = UFS } = {}) {
  const PATH = `${ufs.replace(/\/ufs$/, "")}:${ENVIRONMENT.PATH}`;
  const dir = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "ufs-test-" }));
  const here = (options) => ({ cwd: dir, ...options, env: { PATH, ...options?.env } });
  return {
    dir,
    disk: `${dir}/disk`,
    path: (name) => `${dir}/${name}`,
    names: () => [...Deno.readDirSync(dir)].map(({ name }) => name).sort(),
    ufs: (args, options) => run(ufs, args, here(options)),
    /** Runs a bash script that must succeed, and returns what it printed. */
    sh: async (script, options) => {
      const result = await run("bash", ["-euo", "pipefail", "-c", script], here(options));
      assert.equal(result.code, 0, result.out + result.err);
      return result.out;
    },
    [Symbol.dispose]() {
      if (IS_WINDOWS) return Deno.removeSync(dir, { recursive: true });
      new Deno.Command("chmod", { args: ["-R", "u+rwX", dir] }).outputSync();
      new Deno.Command("rm", { args: ["-rf", dir] }).outputSync();
    },
  };
}

/** For each condition, the script that tells whether it holds. */
const CONDITIONS = new Map();

/** Stands among a test's tools for what no package brings, and so even CI may lack. */
export function condition(name, script) {
  CONDITIONS.set(name, script);
  return name;
}

function isInstalled(tool) {
  const args = ["-c", CONDITIONS.get(tool) ?? 'command -v "$0"', tool];
  return new Deno.Command("sh", { args, env: ENVIRONMENT }).outputSync().success;
}

const installed = new Map();

/** CI sets UFS_SKIP_NOTHING, so that a missing tool fails there. */
export function canUse(tool) {
  // A bash or a tar that Windows has is not Linux's, and neither is the file system under it.
  if (IS_WINDOWS) return false;
  if (!installed.has(tool)) installed.set(tool, isInstalled(tool));
  return installed.get(tool) || (RUNS_ALL && !CONDITIONS.has(tool));
}

/** Stands among a test's tools if it is a slow proof. No program has this name, so only CI runs it. */
export const SLOW = "UFS_SKIP_NOTHING=1";
export const RUNS_ALL = Deno.env.has("UFS_SKIP_NOTHING");

/** The names of the files in a folder and below it, each relative to that folder. */
export function filesUnder(folder) {
  const names = readdirSync(folder, { recursive: true }).map(withSlashes);
  return names.filter((name) => Deno.statSync(`${folder}/${name}`).isFile);
}

/** Containers often lack the device, or forbid even fusermount3 to gain the power to mount. */
const MAY_USE_FUSE = `
  set -e
  test -c /dev/fuse
  true <>/dev/fuse
  setpriv --dump | grep -q '^Capability bounding set:.*sys_admin'
  [ "$(id -u)" = 0 ] || setpriv --dump | grep -q '^no_new_privs: 0'
`;

/** What `ufs mount` needs. */
export const FUSE = ["fusermount3", condition("a usable /dev/fuse", MAY_USE_FUSE)];

/** A test that needs outside tools. Without them it is reported as ignored. */
export function testWith(tools, name, fn) {
  const missing = tools.filter((tool) => !canUse(tool));
  Deno.test({
    name: missing.length ? `${name} (needs ${missing})` : name,
    ignore: missing.length > 0,
    fn,
  });
}

/**
 * `onLinux.test` is `Deno.test` for a test that runs a bash script, or takes the host's behaviour
 * for Linux's. On Windows it is reported as ignored.
 */
export const onLinux = { test: (name, fn) => testWith(["bash"], name, fn) };

/** A test of host trees, which runs on Linux's host layer and again on the portable one. */
export function testOnBothHosts(name, fn) {
  for (const ffi of [true, false]) {
    const permissions = ffi
      ? "inherit"
      : { read: true, write: true, run: true, env: true, sys: true };
    const options = { permissions, ignore: !canUse("bash") };
    Deno.test(ffi ? name : `${name} (portable)`, options, async () => {
      using place = scratch({ ufs: ffi ? UFS : `${ROOT}tests/support/portable/ufs` });
      await fn(place);
    });
  }
}

export function runSync(program, args) {
  const [executable, ...words] = commandLine(program, args);
  const result = new Deno.Command(executable, { args: words, env: ENVIRONMENT }).outputSync();
  return {
    code: result.code,
    data: result.stdout,
    out: text(result.stdout),
    err: text(result.stderr),
  };
}

/** The program failed with one line on standard error, and printed nothing else. */
export function assertFailure(result, pattern, code = 1) {
  assert.match(result.err, /^ufs: [^\n]*\n$/);
  assert.match(result.err, pattern);
  assert.deepEqual([result.code, result.out], [code, ""]);
}

/** Compares large arrays without printing them. */
export function assertSameBytes(actual, expected, message = "the bytes differ") {
  assert.ok(Buffer.compare(actual, expected) === 0, message);
}

export async function until(condition) {
  for (let tries = 0; !condition(); tries++) {
    assert.ok(tries < 30_000, "waited too long");
    await new Promise((resume) => setTimeout(resume, 2));
  }
}

/** A running `ufs shell` to talk to, a line at a time. */
export function converse(place, ...flags) {
  const child = spawn(UFS, ["shell", ...flags], { cwd: place.dir });
  const writer = child.stdin.getWriter();
  const reader = child.stdout.getReader();
  return {
    /** Sends lines, and waits until the replies end as expected. */
    async ask(lines, ending) {
      await writer.write(bytes(lines));
      let replies = "";
      while (!replies.endsWith(ending)) {
        const { value, done } = await reader.read();
        assert.ok(!done, replies);
        replies += text(value);
      }
      return replies;
    },
    async stop(signal) {
      if (signal) {
        child.kill(signal);
        // The end of its input must not reach it before the signal does.
        await child.status;
      }
      await writer.close().catch(() => {});
      reader.releaseLock();
      return await finished(child);
    },
  };
}

/**
 * Runs a script as an ordinary user, since root may do anything. Root drops all of its powers
 * instead of changing its user, so that it can still read the checkout and Deno's cache.
 */
export function shWithoutPowers(place, script) {
  if (Deno.uid() !== 0) return place.sh(script);
  const env = { SCRIPT: script };
  return place.sh('setpriv --bounding-set=-all --inh-caps=-all bash -euo pipefail -c "$SCRIPT"', {
    env,
  });
}

/** Defines `odd QUIRKS COMMAND...` for a script: it runs the command on a host with those quirks. */
export const ODD_HOST = `
  cc -w -shared -fPIC -o "$PWD/.odd.so" "${ROOT}tests/support/odd_host.c"
  odd() {
    ODD_HOST=$1, LD_PRELOAD=$PWD/.odd.so "\${@:2}"
  }
`;

/** A test whose script mounts things, in a namespace of its own, which needs no root. */
export function testWithMounts(tools, name, script, expected) {
  const canMount = canUse("unshare") && runSync("unshare", ["-rm", "true"]).code === 0;
  testWith(canMount ? tools : ["user namespaces"], name, async () => {
    using place = scratch();
    const env = { SCRIPT: `exec 2>&1\n${script}` };
    const printed = await place.sh('unshare -rm bash -euo pipefail -c "$SCRIPT"', { env });
    assert.equal(printed, expected);
  });
}

/** A test that a script prints this, on standard output and standard error together. */
export function testScript(tools, name, script, expected) {
  testWith(["bash", ...tools], name, async () => {
    using place = scratch();
    const printed = await place.sh(`
      exec 2>&1
      ${script}
    `);
    if (expected instanceof RegExp) assert.match(printed, expected);
    else assert.equal(printed, expected);
  });
}
