/** The shell, when its lines come from a file or a pipe. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { LineSplitter } from "../../../lib/front/shell/line_splitter.ts";
import { assertClean } from "../../support/e2fs.ts";
import { assertSameBytes, bytes, converse, onLinux, scratch } from "../../support/host.ts";

const SCRIPT = "mkfs\nmkdir café\nopen café/😀 3\nwrite 0 naïve\ncat café/😀\nls café\n";
const utf16 = () => Buffer.from(`\ufeff${SCRIPT.replaceAll("\n", "\r\n")}`, "utf16le");
const AS_SAVED = {
  "CRLF": bytes(SCRIPT.replaceAll("\n", "\r\n")),
  "CR alone": bytes(SCRIPT.replaceAll("\n", "\r")),
  "a UTF-8 mark": bytes(`\ufeff${SCRIPT}`),
  "UTF-16LE": utf16(),
  "UTF-16BE": utf16().swap16(),
  "no final newline": bytes(SCRIPT.trimEnd()),
};

Deno.test("a script gives the same replies however it was saved, in both shells", async () => {
  using place = scratch();
  const blanks = bytes(SCRIPT.replaceAll(" ", "\t ").replaceAll("\n", " \t\n"));
  for (const args of [["shell"], ["shell", "--classic"]]) {
    const clean = await place.ufs(args, { input: SCRIPT });
    assert.match(clean.out, /naïve\n[^]*😀 {32}F/);
    for (const [name, input] of Object.entries({ ...AS_SAVED, blanks })) {
      assert.deepEqual(await place.ufs(args, { input }), clean, name);
    }
  }
});

Deno.test("LineSplitter gives the same lines when the bytes arrive one at a time", () => {
  for (const [name, input] of Object.entries(AS_SAVED)) {
    const splitter = new LineSplitter();
    const chunks = [...input].map((byte) => Uint8Array.of(byte));
    assert.deepEqual(
      [...chunks, undefined].flatMap((chunk) => [...splitter.split(chunk)]),
      SCRIPT.trimEnd().split("\n"),
      name,
    );
  }
});

Deno.test("bytes that are not UTF-8 pass through the shell as they are", async () => {
  using place = scratch();
  const { data } = await place.ufs(["shell"], {
    input: Buffer.from("mkfs\nopen \xe9 3\nwrite 0 \xff\xfe\ncat \xe9\n", "latin1"),
  });
  assertSameBytes(data, Buffer.from("File handle is : 0\nDone\n\xff\xfe\n", "latin1"));
});

Deno.test("a script is warned that a comment sign or an operator of sh is only a name", async () => {
  using place = scratch();
  const signs = [" #", " &&", " ||", " |", " >", " >>", " <", ";"];
  const { out, err, code } = await place.ufs(["shell"], {
    input: [
      "mkfs",
      ...signs.map((sign) => `rm -rf tmp${sign} other`),
      "touch # keep",
      `touch "a; b" \\> c#d ';1' '\\' '&&' |`,
      "link # course",
      "ls -1",
    ].join("\n"),
  });
  assert.equal(out, "#\n&&\n;1\n>\n\\\na; b\nc#d\ncourse\nkeep\n|\n");
  assert.deepEqual(err.match(/(?<=quote )\S+/g), [...signs, "#"].map((sign) => sign.trim()));
  assert.equal(code, 0);
});

onLinux.test("endless and binary input is refused, after the lines before it", async () => {
  using place = scratch();
  const out = await place.sh(
    `
      {
        printf 'mkfs\\nmkdir d\\n'
        cat /dev/zero || true
      } | exits 1 ufs shell 2>&1
      printf 'l\\0s\\0\\n\\0' | exits 1 ufs shell 2>&1
      ufs ls
    `,
  );
  assert.match(out, /^OK\nufs: line 3: A line has at most 4 MiB\nufs: line 1: .*zero byte.*\nd\n$/);
});

onLinux.test("--atomic keeps all of a script, or none of it and none of its replies", async () => {
  using place = scratch();
  const atomic = (input) => place.ufs(["shell", "--atomic"], { input });
  assert.deepEqual([(await atomic("mkfs\nmkdir a\nrmdir b\n")).code, place.names()], [1, []]);
  assert.equal(
    (await atomic("mkfs --size 2M\nmkdir a\nmkfs\nmkdir -p b/c\ncd b\n")).out,
    "OK\nOK\n",
  );
  assert.equal(
    await place.sh(`
      ufs pwd
      ufs ls /
      stat -c %s disk
    `),
    "/b\nb\n2097152\n",
  );
  const before = Deno.readFileSync(place.disk);
  for (const start of ["cd /\nopen f 3\nunlink f", "mkdir d\nmkfs\nmkdir e"]) {
    const { code, out, err } = await atomic(`${start}\nrmdir missing\nmkdir never\n`);
    assert.deepEqual([code, out], [1, "Problem with removing directory\n"]);
    assert.match(err, /^ufs: line 4: rmdir: missing: .*\nufs: the script was undone/);
    assertSameBytes(Deno.readFileSync(place.disk), before);
  }
  assertClean(place.disk);
});

onLinux.test("the classic shell prompts before it waits, and Ctrl-C ends it with a word", async () => {
  using place = scratch();
  const shell = converse(place, "--classic");
  assert.equal(await shell.ask("", "# "), "ShellShock Version 0.000003\n\n# ");
  await shell.ask("mkfs\nmkdir d\n", "OK\n# ");
  const { signal, err } = await shell.stop("SIGINT");
  assert.deepEqual([signal, /Interrupted/.test(err), await place.sh("ufs ls")], [
    "SIGINT",
    true,
    "d\n",
  ]);
});
