/** Runs the manual's examples, so that they cannot go stale. */

import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { COMMANDS } from "../lib/front/cli/commands.ts";
import {
  filesUnder,
  FUSE,
  IS_FROM_ZIP,
  onLinux,
  readText,
  ROOT,
  run,
  scratch,
  testWith,
  UFS,
} from "./support/host.ts";

const read = (page) => readText(ROOT + page);
const blocksOf = (page, language) =>
  [...read(page).matchAll(new RegExp(`^\`\`\`${language}\n([^]*?)^\`\`\``, "gm"))].map((match) =>
    match[1]
  );

const TOOLS_OF_PAGE = {
  "README.md": [],
  "docs/commands.md": [],
  "docs/course/shell.md": [],
  "docs/images/mount.md": FUSE,
};

for (const [page, tools] of Object.entries(TOOLS_OF_PAGE)) {
  testWith(["bash", ...tools], `${page}: the commands print what it shows`, async () => {
    using place = scratch();
    const session = blocksOf(page, "console").join("");
    const quoted = (line) => `'${line.replaceAll("'", "'\\''")}'`;
    const script = session.match(/^\$ .*/gm).map((line) =>
      `printf '%s\\n' ${quoted(line)}; ${line.slice(2)}`
    );
    assert.equal(
      await place.sh(`
        exec 2>&1
        ${script.join("\n")}
      `),
      session,
    );
  });
}

onLinux.test("README.md: the first command runs the main job", async () => {
  using place = scratch();
  Deno.symlinkSync(UFS, place.path("ufs"));
  assert.equal(await place.sh(blocksOf("README.md", "sh")[0].split("\n")[0]), "text");
});

onLinux.test("docs/library.md: the examples have the right types, and print their comments", async () => {
  using sources = scratch();
  const examples = blocksOf("docs/library.md", "ts").map((code, i) => {
    const path = sources.path(`example${i}.ts`);
    Deno.writeTextFileSync(path, code.replace('"ufs"', JSON.stringify(`${ROOT}lib/mod.ts`)));
    return { code, path };
  });
  await sources.sh('"$DENO" check example*.ts');
  for (const { code, path } of examples) {
    using place = scratch();
    const flags = ["--allow-read", "--allow-write", "--allow-sys=uid"];
    const { out, err } = await run(Deno.execPath(), ["run", ...flags, path], {
      cwd: place.dir,
      env: { NO_COLOR: "1" },
    });
    assert.deepEqual(out.trimEnd().split("\n"), code.match(/(?<=; \/\/ ).*/g), err);
  }
});

Deno.test("docs/commands.md has every command and flag", () => {
  const page = read("docs/commands.md");
  for (const [name, { isHidden, flags = {} }] of COMMANDS) {
    if (isHidden || name === "help") continue;
    const usage = new RegExp(`\`${name}( [^\`]*)?\``, "g");
    // mkfs has so many flags that they have a table.
    const usages = name === "mkfs"
      ? page.match(/Flag of `mkfs`[^]*?\n\n/)[0]
      : page.match(usage).join(" ");
    for (const [flag, { short = "" }] of Object.entries(flags)) {
      assert.match(usages, new RegExp(`[[\` ](--${flag}|-[${short}])\\b`), `${name} --${flag}`);
    }
  }
});

Deno.test("every link in the manual leads to a file and a heading, and every path to code", () => {
  const pages = filesUnder(`${ROOT}docs`)
    .filter((name) => name.endsWith(".md"))
    .map((name) => `${ROOT}docs/${name}`);
  for (
    const page of [`${ROOT}README.md`, `${ROOT}CONTRIBUTING.md`, `${ROOT}lib/README.md`, ...pages]
  ) {
    const text = readText(page);
    for (const [, path] of text.matchAll(/`((?:lib|tests)\/[\w/.]*)`/g)) {
      Deno.statSync(ROOT + path);
    }
    for (const [, file, anchor] of text.matchAll(/\]\(([^#)]*)(?:#([^)]*))?\)/g)) {
      // The lab is not there until it is built. The tour's test checks the links into it.
      if (file.endsWith("dist/lab.html")) continue;
      if (IS_FROM_ZIP && /\.(png|pdf)$/.test(file)) continue;
      const target = readText(new URL(file, pathToFileURL(page)));
      const anchors = (target.match(/^#+ .*/gm) ?? [])
        .map((line) => line.replace(/^#+ |[^\w -]/g, "").toLowerCase().replaceAll(" ", "-"));
      assert.ok(!anchor || anchors.includes(anchor), `${page}: ${file}#${anchor}`);
    }
  }
});
