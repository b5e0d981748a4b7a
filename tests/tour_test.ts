/** Takes the tour of docs/course/tour.md, so that it cannot go stale. */

import assert from "node:assert/strict";
import { FUSE, onLinux, readText, ROOT, scratch, testWith } from "./support/host.ts";

const PAGE = readText(`${ROOT}docs/course/tour.md`);
const [FIRST_STOPS, MOUNTED_STOP] = PAGE.split("## A real program\n");
const blocksOf = (language, text = FIRST_STOPS) =>
  [...text.matchAll(new RegExp(`^\`\`\`${language}\n([^]*?)^\`\`\``, "gm"))]
    .map(([, block]) => block).join("");

async function assertSession(place, session) {
  let shown = "";
  for (const line of session.match(/^\$ .*\n/gm)) shown += line + await place.sh(line.slice(2));
  assert.equal(shown, session);
}

onLinux.test("docs/course/tour.md: the commands print what it shows", async () => {
  using place = scratch();
  // A script has no prompts, so a known reply marks their places.
  const typed = blocksOf("text");
  const prompts = typed.match(/^ufs:\/> .*\n/gm);
  const input = prompts.map((line) => `help clear\n${line.slice("ufs:/> ".length)}`).join("");
  await place.sh(blocksOf("sh").replace(/^ufs shell$/m, ""));
  const { out, err } = await place.ufs(["shell"], { input });
  assert.equal(err + out.replaceAll("clear\n  Clear the screen.\n", () => prompts.shift()), typed);

  await assertSession(place, blocksOf("console"));
});

testWith([...FUSE, "gcc"], "docs/course/tour.md: a program is compiled on the disk", async () => {
  using place = scratch();
  await assertSession(place, blocksOf("console", MOUNTED_STOP));
});

Deno.test("docs/course/tour.md: its files exist, and have the functions that it names", () => {
  for (const [, path] of PAGE.matchAll(/`((?:lib|tests)\/[\w/.]*)`/g)) Deno.statSync(ROOT + path);
  const mentions = [...PAGE.matchAll(/((?:`\w+`(?:,|\s+and)?\s+)+)in\s+`(lib\/\S+\.ts)`/g)];
  assert.ok(mentions.length >= 15, `${mentions.length}`);
  for (const [, names, path] of mentions) {
    const code = readText(ROOT + path);
    for (const [, name] of names.matchAll(/`(\w+)`/g)) {
      const definition = new RegExp(
        `^(export )?function\\*? ${name}[(<]|^  \\*?${name}[(<].*\\{$`,
        "m",
      );
      assert.ok(definition.test(code), `${path} has no ${name}`);
    }
  }
});
