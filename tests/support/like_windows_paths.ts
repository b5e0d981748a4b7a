/**
 * A part of like_windows.ts: Deno's calls read paths and describe files as they do on Windows.
 * Drive C is Linux's root. A file named *.cloud stands for one that OneDrive looks after.
 */

const { lstatSync, readDirSync } = Deno;
const wanted = Deno.env.get("LIKE_WINDOWS").split(",");
const failure = (code, message) => Object.assign(new Error(message), { code });

function orNothing(call) {
  try {
    return call();
  } catch {
    return undefined;
  }
}

function shortNameOf(name) {
  const [base, extension] = name.split(".");
  if (base.length <= 8) return name;
  return `${base.slice(0, 6)}~1${extension ? `.${extension.slice(0, 3)}` : ""}`;
}

/** The entry of the folder that answers to this name. */
function storedName(folder, spelled) {
  if (/[*?"<>|]/.test(spelled)) throw failure("ENOENT", "Invalid name. (os error 123)");
  const name = spelled.replace(/:.*|[. ]+$/, "");
  const isSame = (other) => other.toUpperCase() === name.toUpperCase();
  const entries = orNothing(() => [...readDirSync(folder || "/")]) ?? [];
  return entries.find((entry) => isSame(entry.name) || isSame(shortNameOf(entry.name)))?.name ??
    name;
}

/** Windows drops `.` and `..` as text, before it looks at any file. */
function onLinux(spelled) {
  const path = spelled.replaceAll("\\", "/").replace(/^C:/, "");
  const names = [];
  for (const name of (path.startsWith("/") ? path : `${Deno.cwd()}/${path}`).split("/")) {
    if (name === "..") names.pop();
    else if (name !== "." && name !== "") names.push(name);
  }
  return names.reduce((folder, name) => `${folder}/${storedName(folder, name)}`, "") || "/";
}

function wrap(method, wrapper) {
  const call = Deno[method];
  Deno[method] = (path, ...rest) => wrapper(call, onLinux(path), ...rest);
}

for (const method of ["mkdirSync", "readDirSync", "removeSync", "utimeSync", "chmodSync"]) {
  wrap(method, (call, ...args) => call(...args));
}
for (const method of ["renameSync", "linkSync"]) {
  wrap(method, (call, from, to) => call(from, onLinux(to)));
}
wrap("realPathSync", (call, path) => `C:${call(path).replaceAll("/", "\\")}`);
wrap("readLinkSync", (call, path) => call(path).replace(/^\//, "\\\\?\\C:/").replaceAll("/", "\\"));

wrap("openSync", (call, path, options) => {
  if (orNothing(() => lstatSync(path))?.isDirectory) {
    throw failure("EPERM", "Access is denied. (os error 5)");
  }
  return call(path, options);
});

for (const method of ["statSync", "lstatSync"]) {
  wrap(method, (call, path) => {
    const info = call(path);
    const mode = info.isDirectory ? 0o40666 : 0o100666;
    const isSymlink = info.isSymlink || path.endsWith(".cloud");
    const ino = wanted.includes("no-inodes") && !path.includes("/disk") ? 0 : info.ino;
    return { ...info, mode, isSymlink, ino, uid: null, gid: null };
  });
}

const { symlinkSync } = Deno;
Deno.symlinkSync = (target, path, { type }) => {
  if (!wanted.includes("developer-mode")) {
    throw failure("EPERM", "A required privilege is not held by the client. (os error 1314)");
  }
  console.error(`${type} symlink to ${target}`);
  symlinkSync(target.replaceAll("\\", "/"), onLinux(path));
};
