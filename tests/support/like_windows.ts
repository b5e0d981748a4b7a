/**
 * Loaded before ufs, this makes Deno's files on Linux follow the strictest rules that Windows is
 * documented to have, which are those of FAT and of network shares. Wine forgives some of them.
 * The variable LIKE_WINDOWS may name more to imitate, as below. Without "paths", they stay Linux's.
 */

const wanted = (Deno.env.get("LIKE_WINDOWS") ?? "").split(",");
Object.defineProperty(Deno, "build", { value: { ...Deno.build, os: "windows" } });
const { SYSTEM } = await import("../../lib/images/host/system.ts");
Object.assign(SYSTEM, { hasWindowsPaths: wanted.includes("paths") });

const { openSync, removeSync, renameSync, kill } = Deno;
const DRIVE_SIZE = 2 ** 30;
/** The files that this process has open. */
const handles = new Set();
/** The paths of removed files, by inode. Each keeps its name until its last handle is closed. */
const doomed = new Map();

const failure = (code, message) => Object.assign(new Error(message), { code });
const denied = () => failure("EPERM", "Access is denied. (os error 5)");
const inodeAt = (path) => Deno.lstatSync(path).ino;
const isOpen = (inode) => [...handles].some((handle) => handle.inode === inode);

function exists(path) {
  try {
    return Boolean(Deno.lstatSync(path));
  } catch {
    return false;
  }
}

/** "log" prints the calls that decide what survives a power cut. */
function log(call, path) {
  if (wanted.includes("log")) console.error(call, path.replace(/-[0-9a-f]{8}$/, ""));
}

/** Runs `check` before each call of the method. */
function before(object, method, check) {
  const call = object[method].bind(object);
  object[method] = (...args) => {
    check(...args);
    return call(...args);
  };
}

/** A lock stops every other handle, even of this process. A shared one stops its own writes too. */
function enforceLocks(file) {
  const tryLock = file.tryLockSync.bind(file);
  let held;
  file.tryLockSync = (isExclusive) => {
    const isOurs = tryLock(isExclusive);
    if (isOurs) held = isExclusive ? "exclusive" : "shared";
    return isOurs;
  };
  const requireUnlocked = (isWrite) => {
    if (held === "exclusive" || (held === "shared" && !isWrite)) return;
    if (held || !tryLock(isWrite)) throw failure("EBUSY", "The file is locked. (os error 33)");
    file.unlockSync();
  };
  before(file, "readSync", () => requireUnlocked(false));
  before(file, "writeSync", () => requireUnlocked(true));
}

function trackUntilClosed(file) {
  const handle = { inode: file.statSync().ino };
  handles.add(handle);
  const onClose = () => {
    handles.delete(handle);
    if (isOpen(handle.inode) || !doomed.has(handle.inode)) return;
    removeSync(doomed.get(handle.inode));
    doomed.delete(handle.inode);
  };
  before(file, "close", onClose);
  before(file, Symbol.dispose, onClose);
}

Deno.openSync = (path, options = { read: true }) => {
  if (exists(path) && doomed.has(inodeAt(path))) throw denied();
  if (options.write && wanted.includes("read-only")) throw denied();
  const file = openSync(path, options);
  enforceLocks(file);
  trackUntilClosed(file);
  for (const method of ["syncSync", "syncDataSync", "syncData"]) {
    before(file, method, () => {
      if (!options.write) throw denied();
      log("sync", path);
    });
  }
  before(file, "truncateSync", (size) => {
    if (size > DRIVE_SIZE) throw failure("ENOSPC", "The disk is full. (os error 112)");
  });
  return file;
};

Deno.removeSync = (path) => {
  if (isOpen(inodeAt(path))) doomed.set(inodeAt(path), path);
  else removeSync(path);
};

/** With "in-use", another program has every file open, and shares none for deleting. */
Deno.renameSync = (from, to) => {
  if (wanted.includes("in-use")) throw failure("EBUSY", "The file is in use. (os error 32)");
  if (exists(to) && isOpen(inodeAt(to))) throw denied();
  renameSync(from, to);
  log("rename to", to);
};

Deno.chownSync = () => {
  throw new Deno.errors.NotSupported();
};

// Linux has no SIGBREAK to listen for.
for (const method of ["addSignalListener", "removeSignalListener"]) {
  const call = Deno[method];
  Deno[method] = (signal, listener) => call(signal === "SIGBREAK" ? "SIGQUIT" : signal, listener);
}

/** Whatever the signal, this is TerminateProcess. */
Deno.kill = () => Deno.exit(1);

addEventListener("unload", () => doomed.forEach((path) => removeSync(path)));

if (wanted.includes("paths")) await import("./like_windows_paths.ts");

if (wanted.includes("console")) {
  const decoder = new TextDecoder("utf-8", { fatal: true });
  Deno.stdout.isTerminal = () => true;
  Deno.consoleSize = () => ({ columns: 80, rows: 24 });
  before(Deno.stdout, "writeSync", (bytes) => decoder.decode(bytes));
}

// The user types what standard input holds, and then presses Ctrl-C.
if (wanted.includes("ctrl-c")) {
  const read = Deno.stdin.read.bind(Deno.stdin);
  Deno.stdin.isTerminal = () => true;
  Deno.stdin.read = async (buffer) => {
    const count = await read(buffer);
    if (count === null) setTimeout(() => kill(Deno.pid, "SIGINT"), 20);
    return count;
  };
}

if (wanted.includes("closed-pipe")) {
  Deno.stdout.writeSync = () => {
    throw failure("EOF", "The pipe has been ended. (os error 109)");
  };
}
