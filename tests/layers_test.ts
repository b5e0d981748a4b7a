import assert from "node:assert/strict";
import { ROOT, runSync } from "./support/host.ts";

const LAYERS = ["base", "disk", "ext2", "fs", "check transfer", "library shell", "cli mod.ts"];

Deno.test("each folder of lib/ imports only from the layers below it", () => {
  const partOf = (url) =>
    url.pathname.slice(new URL("../lib/", import.meta.url).pathname.length).split("/")[0];
  const height = (part) => LAYERS.findIndex((layer) => layer.split(" ").includes(part));
  for (const path of runSync("find", [`${ROOT}lib`, "-name", "*.ts"]).out.trim().split("\n")) {
    const url = new URL(path.slice(ROOT.length), new URL("../", import.meta.url)),
      from = partOf(url);
    for (
      const [, target] of Deno.readTextFileSync(path).matchAll(/(?:from |import\()"(\..*\.ts)"/g)
    ) {
      const to = partOf(new URL(target, url));
      assert.ok(to === from || height(to) < height(from), `${path} imports ${target}`);
    }
  }
});
