/** Rewrites the library's bundle in the syntax of Node 20.0, which `deno bundle` cannot target. */

import { build, stop } from "esbuild";

await build({
  entryPoints: ["dist/mod.js"],
  outfile: "dist/node.js",
  target: "node20.0",
  minifyWhitespace: true,
  // `using` needs this symbol. The first releases of Node 20 lack it; later ones define it so.
  banner: { js: 'Symbol.dispose ??= Symbol.for("nodejs.dispose");' },
});
await stop();
