/** `deno task compile FLAGS...` joins the bundle and Deno's runtime into one executable in dist/. */

import manifest from "../package.json" with { type: "json" };
import { runDeno } from "./run_deno.ts";

/** The launcher lists V8's flags, with their reasons. Only the pinned Deno is sure to know them. */
function tuning(): string[] {
  if (Deno.version.deno !== manifest.optionalDependencies.deno) return [];
  const launcher = Deno.readTextFileSync("ufs");
  const flags = launcher.match(/(?<=tuning=(--v8-flags=|\$ufs_tuning,))\S+/g);
  if (!flags) throw new Error("found no flags for V8 in the script ufs");
  return [`--v8-flags=${flags.join(",")}`];
}

runDeno(
  "compile",
  "--no-config",
  "--no-check",
  "--output=dist/ufs",
  "--include=dist/cli/ufs_helper.js",
  "--allow-all",
  ...tuning(),
  ...Deno.args,
  "dist/cli/main.js",
);
