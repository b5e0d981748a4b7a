/** The file system is whole by itself: this file imports only `lib/core/`, and a judge. */

import assert from "node:assert/strict";
import { readBytes } from "../../lib/core/base/device.ts";
import { MemoryDevice } from "../../lib/core/base/memory_device.ts";
import { decode } from "../../lib/core/base/text.ts";
import { CLASSIC } from "../../lib/core/course/dialect.ts";
import { PlainDisk } from "../../lib/core/course/disk.ts";
import { CourseShell } from "../../lib/core/course/shell.ts";
import { DEFAULT_SIZE } from "../../lib/core/ext2/plan.ts";
import { assertClean } from "../support/e2fs.ts";
import { readText, ROOT, scratch } from "../support/host.ts";

for (const name of ["session", "create"]) {
  Deno.test(`core/ alone formats a disk in memory and gives the replies of classic/${name}`, async () => {
    const device = new MemoryDevice();
    const printed = [];
    device.resize(DEFAULT_SIZE);
    const screen = {
      print: (text) => printed.push(text),
      write: (bytes) => printed.push(decode(bytes)),
      name: (text) => text,
    };
    const shell = new CourseShell(new PlainDisk(device), screen, CLASSIC);
    screen.print(CLASSIC.banner + CLASSIC.prompt);
    const fixture = (type) => readText(`${ROOT}fixtures/classic/${name}.${type}`);
    // The first line says what the script is for.
    for (const line of fixture("txt").split("\n").slice(1, -1)) {
      await shell.execute(line);
      if (shell.hasExited) break;
      screen.print(CLASSIC.prompt);
    }
    shell.disk.close();
    assert.equal(printed.join(""), fixture("out"));

    using place = scratch();
    Deno.writeFileSync(place.disk, readBytes(device, 0, device.size()));
    assertClean(place.disk);
  });
}
