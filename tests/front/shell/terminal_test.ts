/** The shell, `ls` and progress bars, through a real pseudo-terminal. */

import assert from "node:assert/strict";
import { assertClean } from "../../support/e2fs.ts";
import { converse, scratch, testWith } from "../../support/host.ts";
import { terminal } from "../../support/terminal.ts";

const UP = "\x1b[A";
const LEFT = "\x1b[D";
const CTRL_C = "\x03";
const CTRL_D = "\x04";

testWith(["tmux"], "the shell prompts, edits, completes and remembers", async () => {
  using place = scratch();
  {
    await using screen = await terminal(place, "ufs shell");
    await screen.shows(/no file system yet: run `mkfs`.*\nufs>$/);
    // The editor takes a Tab that arrives with more keys for pasted text, so each ends its step.
    await screen.ask("mkf\t", /mkfs$/);
    await screen.ask("\r", /ufs:\/>$/);
    await screen.ask(`mkdir "my dcs"${LEFT.repeat(3)}o\r`, /OK\nufs:\/>$/);
    await screen.ask("cd m\t", /my\\ docs\/$/);
    await screen.ask("\r", /ufs:\/my docs>$/);
    await screen.ask("create '$(x) y' 3\r", /3\nufs:\/my docs>$/);
    await screen.ask("open $\t", /open .*y$/);
    await screen.ask("3\r", /File handle is : 0\n.*>$/);
    await screen.ask("fds\r", /0 +rw +0 +13 +\$\(x\) y\n.*>$/);
    await screen.ask(`unlink *${CTRL_C}`, /\*\^C\nufs:\/my docs>$/);
    await screen.ask("cat -- '$(x) y'\r", /\nABC\nufs:\/my docs>$/);
    await screen.ask("trace of\t", /trace off$/);
    await screen.ask("\rtrace on\rwrite 0 x\r", /Done\n {2}read: [^]*\n {2}changed: [^]*>$/);
    await screen.ask("trace off\r", /trace off\n.*>$/);
    await screen.ask("help lse\t", /help lseek$/);
    await screen.ask("\r", /lseek <fd> <offset>\n.*\n.*>$/);
    await screen.ask(
      "rmdir nothing\r",
      /Problem with removing directory\nufs: rmdir: nothing: No.*\n.*>$/,
    );
    // An open descriptor keeps the lock; without one, a waiting shell holds none.
    await screen.ask("close 0\rpwd\r", /\n\/my docs\n.*>$/);
    assert.equal(
      await place.sh(`
        ufs --wait 0 write g x
        ufs ls
      `),
      "$(x) y\ng\n",
    );
    await screen.ask(CTRL_D, /status 0$/);
  }
  await using screen = await terminal(place, "ufs shell");
  await screen.shows(/ufs:\/my docs>$/);
  await screen.ask(UP + UP, /> close 0$/);
  await screen.ask(`${CTRL_C}exit\r`, /Goodbye\nstatus 0$/);
  assertClean(place.disk);
});

testWith(
  ["tmux"],
  "long work shows a bar, and Ctrl-C ends the line but not the shell",
  async () => {
    using place = scratch();
    // An archive must be read through, and this one holds a terabyte of zeros.
    await place.sh(
      `
        ufs mkfs --size 64M
        truncate -s 1T hole
        tar -c hole | head -c 512 > endless || :
        truncate -s 2T endless
      `,
    );
    await using screen = await terminal(place, "ufs shell");
    await screen.shows(/ufs:\/>$/);
    await screen.ask("import endless /\r", /\[=*-+\] \d+%/);
    const after = await screen.ask(CTRL_C, /Interrupted.*undone\nufs:\/>$/);
    assert.doesNotMatch(after, /%/);
    await screen.ask("tree\r", /0 directories, 0 files/);
  },
);

testWith(["tmux"], "each long command has a bar, which leaves no trace", async () => {
  const commands = [
    "put f /",
    "get / out",
    "import t.tar",
    "export -o u.tar",
    "mkfs --from t.tar",
    "fsck",
  ];
  await Promise.all(commands.map(async (command) => {
    using place = scratch();
    await place.sh(`
      ufs mkfs
      echo > f
      tar -cf t.tar f
    `);
    // Waiting for the lock makes it long.
    const holder = converse(place);
    await holder.ask("open held 3\n", "0\n");
    await using screen = await terminal(place, `ufs ${command}`);
    await screen.shows(/waiting up to 30 s\n\[-+\] 0%/);
    await holder.stop();
    assert.match(await screen.shows(/status 0$/), /^ufs: disk is in use[^\n]*\nstatus 0$/);
  }));
});

testWith(["tmux"], "ls has the host's columns, and colour unless NO_COLOR is set", async () => {
  using place = scratch();
  await place.sh(`
    mkdir -p t/dir
    cd t
    touch 日本語のファイル é $(seq -f name%g 12)
    cd ..
    ufs mkfs --from t
    ufs write $'dir/a\\e[2Jb' x
  `);
  const both = `
    ufs ls
    echo ====
    (
      cd t
      ls -T0
    )
    echo ====
    NO_COLOR=1 ufs ls
    ufs ls dir
  `;
  await using screen = await terminal(place, both, { columns: 50 });
  const [ours, hosts, rest] = (await screen.shows(/status 0$/)).split("\n====\n");
  assert.equal(ours, hosts);
  assert.match(rest, /a\\x1b\[2Jb/);
  const coloured = (await screen.screen("-e")).split("====").map((part) => part.includes("34mdir"));
  assert.deepEqual(coloured, [true, false, false]);
});

testWith(["tmux"], "the shell goes on after Ctrl-Z and fg", async () => {
  using place = scratch();
  await using screen = await terminal(place, "bash --norc");
  await screen.ask("ufs mkfs; ufs shell\r", /ufs:\/>$/);
  await screen.ask("\x1a", /Stopped/);
  await screen.ask("fg\r", /fg\n.*\nufs:\/>$/);
  await screen.ask("mkdir d\r", /OK\nufs:\/>$/);
});

testWith(["tmux"], "a typed line that goes on past a comment sign changes nothing", async () => {
  using place = scratch();
  await using screen = await terminal(
    place,
    `
      ufs mkfs
      ufs mkdir etc
      ufs shell
    `,
  );
  await screen.shows(/ufs:\/>$/);
  await screen.ask("rm -rf tmp # but not etc\r", /line of its own[^]*ufs:\/>$/);
  assert.equal(await place.sh("ufs ls"), "etc\n");
});
