/** Takes the tour of docs/course/tour.md, so that it cannot go stale. */

import assert from "node:assert/strict";
import { LESSONS } from "../lib/front/lab/lessons/list.ts";
import { Machine } from "../lib/front/lab/machine.ts";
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

/** The lines that a stop gives for the lab, or else those that it types at the shell's prompt. */
function linesForLab(stop) {
  const [, sentence] = /^In the lab: ([^]*?)Lesson:/m.exec(stop) ?? [];
  if (!sentence) return [...stop.matchAll(/^ufs:\/> (.*)/gm)].map(([, line]) => line);
  const pasted = Array.from({ length: 25 }, (_, i) => `link f ${`${i + 1}`.padStart(31, "0")}`);
  return [...sentence.replaceAll("\n", " ").matchAll(/`(.*?)`/g)]
    .flatMap(([, line]) => line === "seq" ? pasted : line);
}

Deno.test("docs/course/tour.md: in the lab, each stop makes the changes that it shows", async () => {
  const machine = await Machine.after(["mkfs --size 64K --inodes 16"]);
  const stops = FIRST_STOPS.split(/^## /m).slice(1);
  assert.ok(stops.length >= 10);
  for (const stop of stops) {
    const changes = [];
    for (const line of linesForLab(stop)) {
      const { hasFailed, trace } = await machine.run(line);
      assert.ok(!hasFailed, line);
      changes.push(...trace?.changes ?? []);
    }
    for (const [, shown] of stop.matchAll(/^ {2}((?:inode \d|directory \S*:|\w+ bitmap:).*)/gm)) {
      assert.ok(changes.includes(shown), shown);
    }
  }
});

Deno.test("docs/course/tour.md: it links to each lesson of the lab, and to no other", () => {
  const linked = [...PAGE.matchAll(/lab\.html#lesson=(.*?)\)/g)].map(([, name]) => name);
  assert.deepEqual(linked.sort(), LESSONS.map(({ name }) => name).sort());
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
