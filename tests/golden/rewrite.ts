/** `deno task golden`: rewrites the expected outputs. Read the diff before committing it. */

import { FIXTURES, play } from "./runner.ts";

for (const fixture of FIXTURES) Deno.writeTextFileSync(fixture.expected, await play(fixture));
