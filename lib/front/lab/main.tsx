/** The lab: the real file system in one web page. `tools/lab.ts` packs this and the style into it. */

/// <reference lib="dom" />
/// <reference lib="dom.iterable" />

import { render } from "preact";
import { App, firstMachine } from "./views/app.tsx";

render(<App first={await firstMachine()} />, document.body);
