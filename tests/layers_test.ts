/** Each folder of lib/ imports only from the layers below it. */

import assert from "node:assert/strict";
import { filesUnder, readText, ROOT } from "./support/host.ts";

/** From the bottom up. Folders in one row do not import each other. */
const LAYERS = [
  "core/base",
  "core/disk",
  "core/ext2",
  "core/fs",
  "core/course",
  "images/host",
  "images/journal images/ext4",
  "images/partitions",
  "images/session",
  "images/edit images/tar",
  "images/check images/transfer",
  "images/resize images/container",
  "images/trim",
  "front/explain front/console",
  "front/library front/shell front/mount",
  "front/cli",
  "front/lab mod.ts",
];
const LIB = `${ROOT}lib/`;
/** Each module's path in lib/, with its code and the modules that it imports. */
const MODULES = new Map(
  filesUnder(LIB).filter((path) => /\.tsx?$/.test(path)).map(
    (path) => {
      const code = readText(LIB + path);
      const found = [
        ...code.matchAll(/^(?:im|ex)port (type )?[^;]*?from "(.*)"|import\("(.*?)"/gm),
      ];
      const resolved = ([, , fixed, target = fixed]) =>
        target.startsWith(".") ? new URL(target, `file:///${path}`).pathname.slice(1) : target;
      const atRunTime = found.filter(([, isType]) => !isType).map(resolved);
      return [path, { code, imports: found.map(resolved), atRunTime }];
    },
  ),
);
const folderOf = (path) => path.split("/").slice(0, 2).join("/");

Deno.test("each folder of lib/ imports only from the layers below it", () => {
  const holds = (row, path) => row.split(" ").includes(folderOf(path));
  const height = (path) => LAYERS.findIndex((row) => holds(row, path));
  for (const [path, { imports }] of MODULES) {
    assert.ok(height(path) >= 0, path);
    for (const target of imports.filter((target) => MODULES.has(target))) {
      const isAllowed = folderOf(target) === folderOf(path) || height(target) < height(path);
      assert.ok(isAllowed, `${path} imports ${target}`);
    }
  }
});

Deno.test("core/ imports nothing outside itself, and never names Deno", () => {
  for (const [path, { code, imports }] of MODULES) {
    if (!path.startsWith("core/")) continue;
    assert.deepEqual(imports.filter((target) => !target.startsWith("core/")), [], path);
    assert.doesNotMatch(code, /\bDeno\b|\bprocess\.\w/, path);
  }
});

Deno.test("no run-time imports go round in a circle", () => {
  const done = new Set();
  const visit = (path, trail) => {
    if (done.has(path) || !MODULES.has(path)) return;
    assert.ok(!trail.includes(path), [...trail, path].join(" -> "));
    for (const target of MODULES.get(path).atRunTime) visit(target, [...trail, path]);
    done.add(path);
  };
  for (const path of MODULES.keys()) visit(path, []);
});

Deno.test("only lib/images/host/ touches the host's files", () => {
  const terminal = /^(std(in|out|err)|env|consoleSize|noColor|(add|remove)SignalListener)$/;
  for (const [path, { code }] of MODULES) {
    if (folderOf(path) === "images/host") continue;
    for (const [, name] of code.matchAll(/\bDeno\??\.(\w+)/g)) assert.match(name, terminal, path);
    assert.doesNotMatch(code, /(from |import\()"node:fs/, path);
  }
});

Deno.test("only system.ts asks which system this is, and only its own folder hears of it", () => {
  for (const [path, { code, imports }] of MODULES) {
    if (path === "images/host/system.ts") continue;
    assert.doesNotMatch(code, /\bbuild\.(os|target)\b|\b(process|navigator)\.platform\b/, path);
    if (imports.includes("images/host/system.ts")) {
      assert.equal(folderOf(path), "images/host", path);
    }
  }
});

Deno.test("no module has the means to reach the network", () => {
  const means =
    /\bDeno\.(connect|listen|serve|resolveDns)|(?<![#\w])(fetch|WebSocket)\(|"node:(net|https?|dgram|dns|tls)/;
  for (const [path, { code }] of MODULES) assert.doesNotMatch(code, means, path);
});

Deno.test("only `ufs mount` has the means to start a program", () => {
  const modulesThat = (test) =>
    [...MODULES].filter(([, module]) => test(module)).map(([path]) => path);
  const means = /\bDeno\.(Command|run|spawn)|"node:child_process/;
  assert.deepEqual(modulesThat(({ code }) => means.test(code)), ["images/host/processes.ts"]);
  for (const path of modulesThat(({ imports }) => imports.includes("images/host/processes.ts"))) {
    assert.match(path, /^front\/mount\/|\/fuse_device\.ts$/);
  }
});

Deno.test("in front/, only description.ts asks which kind of disk it has", () => {
  const asking = [...MODULES]
    .filter(([path, { code }]) => path.startsWith("front/") && /\b(instanceof|as) Ext4/.test(code))
    .map(([path]) => path);
  assert.deepEqual(asking, ["front/explain/description.ts"]);
});
