/** Completion, in the real shells. */

import assert from "node:assert/strict";
import { readTypedLine } from "../../../lib/front/shell/typed_line.ts";
import { onLinux, run, scratch, SLOW, testWith } from "../../support/host.ts";
import { seeded } from "../../support/random.ts";
import { terminal } from "../../support/terminal.ts";

const SHELLS = {
  bash: ["bash --norc", "source <(ufs completions bash)"],
  zsh: ["zsh -f", "autoload compinit; compinit -u -D; source <(ufs completions zsh)"],
  fish: ["fish -N", "ufs completions fish | source"],
};

/** What is typed, and the file that it must lead to. */
const CASES = [
  ["ca\tmy\t\t", "my docs/in ner"],
  ["cat \\$\t", "$(touch x)"],
  ['cat "\\$\t', "$(touch x)"],
  ["cat 'it\t", "it's `touch x`!"],
  ["cat a:\t", "a:b=c*"],
  ['cat "wow\t', "wow!"],
  ['cat "cost\t', "cost$"],
  ["cat 'boys\t", "boys'"],
  ["-C my\t cat i\t", "my docs/in ner"],
];

for (const [name, [program, setUp]] of Object.entries(SHELLS)) {
  testWith(
    ["tmux", name, ...name === "bash" ? [] : [SLOW]],
    `${name} completes commands, flags and paths, and runs none`,
    async () => {
      using place = scratch();
      await place.sh(`
        ufs mkfs
        ufs mkdir 'my docs'
        ufs -i other mkfs
        echo from-host > hostfile
      `);
      for (const path of new Set(CASES.map(([, path]) => path))) {
        await place.ufs(["write", path, `<${path}>`]);
      }
      await using screen = await terminal(place, program);
      await screen.ask(`${setUp}; echo re''ady\r`, /ready\n/);
      const answer = async (line) =>
        await screen.ask(`clear; ufs ${line}; echo; echo do''ne\r`, /\ndone\n/)
          .finally(() => screen.ask("clear; echo cl''ean\r", /^clean\n/));
      for (const [line, path] of CASES) assert.ok((await answer(line)).includes(`<${path}>`), line);
      await answer("-i ot\t put hos\t /");
      assert.match(await answer("-i other stat h\t --js\t"), /"name":"hostfile"/);
      assert.ok(!place.names().includes("x"));
    },
  );
}

onLinux.test("completion is silent without an image, and offers cd only directories", async () => {
  using place = scratch();
  assert.equal(await place.sh("ufs __complete 'ufs cat ' 2>&1"), "");
  await place.sh(`
    ufs mkfs
    ufs mkdir d .hidden
    ufs write f x
    ufs write $'bad\\nname' x
  `);
  assert.equal(
    await place.sh(`
      ufs __complete 'ufs cat '
      ufs __complete 'ufs cd '
    `),
    "d/\nf\nd/\n",
  );
});

onLinux.test("completion leaves mount's folder and command to the user's shell", async () => {
  using place = scratch();
  const offered = await place.sh(`
    ufs mkfs
    ufs mkdir d
    exits 3 ufs __complete 'ufs mount '
    exits 3 ufs __complete 'ufs mount m -- '
    exits 3 ufs __complete 'ufs mount m -- ls -l '
    ufs __complete 'ufs mount m -C '
    ufs __complete 'ufs mount m --re'
  `);
  assert.equal(offered, "d/\n--read-only\n");
});

onLinux.test("readTypedLine: bash reads a completed word as the name itself", async () => {
  const random = seeded(1);
  const letters = [..." a'\"\\$`!*(é#~;"];
  const names = [];
  const words = [];
  for (let i = 0; i < 500; i++) {
    const name = Array.from({ length: 1 + random.below(6) }, () => random.pick(letters)).join("");
    const quote = random.pick(["", "'", '"']);
    const start = name.slice(0, random.below(name.length));
    const typed = quote + readTypedLine(quote).restOf(start);
    const line = readTypedLine(`cat ${typed}`);
    assert.deepEqual(line.words, ["cat", start]);
    names.push(`${name}\n`);
    words.push(typed + line.restOf(name) + line.openQuote);
  }
  assert.equal(
    (await run("bash", ["-c", `printf '%s\\n' ${words.join(" ")}`])).out,
    names.join(""),
  );
});
