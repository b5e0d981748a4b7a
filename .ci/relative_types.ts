/** `deno transpile` writes this machine's paths into the declarations. This makes them relative. */

const SOURCES = new URL("../", import.meta.url).href;

function tidy(folder: URL, toTop: string): void {
  for (const { name, isDirectory } of Deno.readDirSync(folder)) {
    const entry = new URL(isDirectory ? `${name}/` : name, folder);
    if (isDirectory) tidy(entry, `${toTop}../`);
    else {
      const text = Deno.readTextFileSync(entry).replace(/^\/\/\/ <amd-module .*\n/m, "");
      Deno.writeTextFileSync(entry, text.replaceAll(SOURCES, toTop));
    }
  }
}

tidy(new URL("../dist/types/", import.meta.url), "./");
