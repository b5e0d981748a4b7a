import assert from "node:assert/strict";
import { ROOT, runSync } from "./support/host.ts";

const LAYERS = [
  "base",
  "host",
  "disk",
  "ext2",
  "ext4 fs",
  "session",
  "edit",
  "check explain transfer",
  "console",
  "library shell",
  "cli mod.ts",
];

const LIB = `${ROOT}lib/`;
/** Each module's path in lib/, with its code and the modules that it imports. */
const MODULES = new Map(
  runSync("find", [LIB, "-name", "*.ts", "-printf", "%P\\n"]).out.trim().split("\n").map((path) => {
    const code = Deno.readTextFileSync(LIB + path);
    const imports = [...code.matchAll(/(?:from |import\()"(\..*\.ts)"/g)]
      .map(([, target]) => new URL(target, `file:///${path}`).pathname.slice(1));
    return [path, { code, imports }];
  }),
);
const partOf = (path) => path.split("/")[0];

Deno.test("each folder of lib/ imports only from the layers below it", () => {
  const height = (path) => LAYERS.findIndex((layer) => layer.split(" ").includes(partOf(path)));
  for (const [path, { imports }] of MODULES) {
    assert.ok(height(path) >= 0, path);
    for (const target of imports) {
      const isAllowed = partOf(target) === partOf(path) || height(target) < height(path);
      assert.ok(isAllowed, `${path} imports ${target}`);
    }
  }
});

Deno.test("the course's file system touches neither the host nor ext4", () => {
  for (const [path, { code, imports }] of MODULES) {
    if (!["fs", "ext2"].includes(partOf(path))) continue;
    assert.deepEqual(imports.filter((target) => /^(host|ext4)\//.test(target)), [], path);
    assert.doesNotMatch(code, /\b(Deno|process)\.\w/, path);
  }
});

Deno.test("above the file system's own structures, no imports go round in a circle", () => {
  const done = new Set();
  const visit = (path, trail) => {
    if (done.has(path) || /^(ext2|ext4|fs)\//.test(path)) return;
    assert.ok(!trail.includes(path), [...trail, path].join(" -> "));
    for (const target of MODULES.get(path).imports) visit(target, [...trail, path]);
    done.add(path);
  };
  for (const path of MODULES.keys()) visit(path, []);
});

Deno.test("only lib/images/host/ touches the host's files", () => {
  const terminal =
    /^(std(in|out|err)|env|consoleSize|noColor|(add|remove)SignalListener|kill|pid)$/;
  for (const [path, { code }] of MODULES) {
    if (partOf(path) === "host") continue;
    for (const [, name] of code.matchAll(/\bDeno\??\.(\w+)/g)) assert.match(name, terminal, path);
    assert.doesNotMatch(code, /(from |import\()"node:fs/, path);
  }
});

Deno.test("no module has the means to reach the network or start a program", () => {
  const means =
    /\bDeno\.(Command|run|spawn|connect|listen|serve|resolveDns)|(?<![#\w])(fetch|WebSocket)\(|"node:(child_process|net|https?|dgram|dns|tls)/;
  for (const [path, { code }] of MODULES) assert.doesNotMatch(code, means, path);
});
