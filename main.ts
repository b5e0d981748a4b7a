import { main } from "./lib/cli/main.ts";

const status = await main(Deno.args);
// Deno saves compiled code, which makes the next start quicker, only when its event loop turns.
// A timer would turn it too, but costs more to load than that saves.
await Deno.stat("/").catch(() => {});
Deno.exit(status);
