/** The lab: the real file system in one web page. `tools/lab.ts` packs this and the style into it. */

/// <reference lib="dom" />
/// <reference lib="dom.iterable" />

import { render } from "preact";
import { firstBench } from "./bench.ts";
import { Navigation } from "./navigation.ts";
import { App } from "./views/app.tsx";

const navigation = new Navigation({ page: { view: "lessons" }, own: await firstBench() });
navigation.onChange = () => render(<App navigation={navigation} />, document.body);
addEventListener("popstate", () => navigation.followAddress());
navigation.followAddress();
