import { main } from "./lib/front/cli/main.ts";
import { turnEventLoop } from "./lib/images/host/event_loop.ts";

const status = await main(Deno.args);
// Deno saves compiled code, which makes the next start quicker, only when its event loop turns.
await turnEventLoop();
Deno.exit(status);
