/** `deno task fuzz [SECONDS] [FIRST_SEED] [--judge]`. With --judge, e2fsck must accept each repair. */

import { fuzz, TARGETS } from "./targets.ts";

const [seconds = 60, first = Date.now() % 1e9] = Deno.args.filter((word) => word !== "--judge").map(
  Number,
);
const judge = Deno.args.includes("--judge");
const end = Date.now() + seconds * 1000;
let seed = first;
let failures = 0;
for (; Date.now() < end; seed++) {
  for (const name of Object.keys(TARGETS)) {
    await fuzz(name, seed, { judge }).catch((error) => {
      failures++;
      console.error(error);
    });
  }
}
console.log(`seeds ${first} to ${seed - 1}: ${failures} failures`);
Deno.exit(failures > 0 ? 1 : 0);
