/** `for_old_deno.ts BUNDLE OUTPUT` rewrites a bundle so that Deno 1.41 can run it. */

import { build, stop } from "esbuild";

const [bundle, outfile] = Deno.args;
await build({
  entryPoints: [bundle],
  inject: [".ci/old_deno_fillings.js"],
  outfile,
  bundle: true,
  external: ["node:*"],
  format: "esm",
  target: "es2022",
});
await stop();
