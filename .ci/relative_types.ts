/** `deno transpile` writes this machine's paths into the declarations. This makes them portable. */

const SOURCES = new URL("../", import.meta.url).href;

function tidy(folder: URL, toTop: string): void {
  for (const { name, isDirectory } of Deno.readDirSync(folder)) {
    const entry = new URL(isDirectory ? `${name}/` : name, folder);
    if (isDirectory) tidy(entry, `${toTop}../`);
    else {
      const text = Deno.readTextFileSync(entry).replace(/^\/\/\/ <amd-module .*\n/m, "");
      // That argument is the default, and TypeScript before 5.7 refuses it.
      const plain = text.replaceAll("Uint8Array<ArrayBufferLike>", "Uint8Array");
      Deno.writeTextFileSync(entry, plain.replaceAll(SOURCES, toTop));
    }
  }
}

const types = new URL("../dist/types/", import.meta.url);
const entry = new URL("lib/mod.d.ts", types);
tidy(types, "./");
// Outside Deno, TypeScript knows `Symbol.dispose` only when asked.
const reference = '/// <reference lib="esnext.disposable" />\n';
Deno.writeTextFileSync(entry, reference + Deno.readTextFileSync(entry));
