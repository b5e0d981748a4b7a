/** Runs a script of fixtures/ through the real program, on a disk that does not exist yet. */

import { readText, ROOT, run, scratch, UFS } from "../support/host.ts";

const WAYS = {
  shell: (path, options) => run(UFS, ["shell"], { ...options, input: Deno.readFileSync(path) }),
  // The classic shell has no comments, so the line that gives the purpose is left out.
  classic: (path, options) =>
    run(UFS, ["shell", "--classic"], {
      ...options,
      input: readText(path).replace(/^#.*\n/, ""),
    }),
  commands: (path, options) => run("bash", ["-c", '. "$0" 2>&1', path], options),
};

export const FIXTURES = Object.keys(WAYS).flatMap((way) =>
  [...Deno.readDirSync(`${ROOT}fixtures/${way}`)]
    .filter(({ name }) => !name.endsWith(".out"))
    .map(({ name }) => {
      const script = `${ROOT}fixtures/${way}/${name}`;
      return { name: `${way}/${name}`, way, script, expected: script.replace(/\.\w+$/, ".out") };
    })
);

export async function play({ way, script }, checkImage = (_image) => {}) {
  using place = scratch();
  const env = { SOURCE_DATE_EPOCH: "1700000000" };
  const { out, err, code } = await WAYS[way](script, { cwd: place.dir, env });
  checkImage(place.disk);
  return out + (err ? `--- standard error\n${err}` : "") +
    (code ? `--- exit status ${code}\n` : "");
}
