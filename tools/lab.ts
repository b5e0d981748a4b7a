/** `deno task lab` writes dist/lab.html: the lab's code and style in one file that asks for nothing. */

import { stop, transform } from "esbuild";

const ROOT = new URL("../", import.meta.url);
const TARGET = Deno.args[0] ?? new URL("dist/lab.html", ROOT);
const LARGEST = 1_000_000;

// The terminal's shell names two modules of Node's, which the lab never loads.
const { success, stdout } = new Deno.Command(Deno.execPath(), {
  args: ["bundle", "--quiet", "--platform=browser", "--external=node:*", "lib/front/lab/main.tsx"],
  cwd: ROOT,
  stderr: "inherit",
}).outputSync();
if (!success) Deno.exit(1);

// Not every browser has `using` yet.
const banner = 'Symbol.dispose ??= Symbol.for("Symbol.dispose");';
// Minifying the syntax too would drop a `using` whose value is used just once.
const minified = { minifyWhitespace: true, minifyIdentifiers: true };
const script = await transform(stdout, { target: "es2022", format: "esm", banner, ...minified });
const css = ["style.css", "drawings.css", "prediction.css"]
  .map((name) => Deno.readTextFileSync(new URL(`lib/front/lab/${name}`, ROOT))).join("");
const style = await transform(css, { loader: "css", minify: true });
await stop();

const page = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; script-src 'unsafe-inline'; style-src 'unsafe-inline'">
<title>ufs lab</title>
<link rel="icon" href="data:,">
<style>${style.code}</style>
<body><noscript>The lab needs JavaScript.</noscript>
<script type="module">${script.code}</script>
`;
if (page.length > LARGEST) {
  throw new Error(`the lab has ${page.length} bytes, and may have ${LARGEST}`);
}
Deno.mkdirSync(new URL("dist", ROOT), { recursive: true });
Deno.writeTextFileSync(TARGET, page);
