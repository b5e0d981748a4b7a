/** The lab in Chromium: how soon a typed line is drawn, and how soon a long link is open. */

import { LAPTOP, launch } from "../support/browser.ts";
import { ROOT } from "../support/host.ts";
import { heading, median, row, time } from "./measure.ts";

const RUNS = 5;
const LINK_LINES = 500;

/** A file's life, with each kind of line that a student types. It leaves the disk as it was. */
const STORY = [
  "mkdir d",
  "open d/f 3",
  "write 0 hello",
  "lseek 0 20000",
  "write 0 world",
  "link d/f g",
  "create big 14000",
  "ls",
  "unlink d/f",
  "unlink g",
  "close 0",
  "unlink big",
  "rmdir d",
];

/** Only whole stories, so that the next one can start. */
const STORY_LINES = LINK_LINES - LINK_LINES % STORY.length;

const linesFrom = (lineAt) => Array.from({ length: LINK_LINES }, (_, i) => lineAt(i));

/** The lines of each link, by the disk that they leave. */
const LINKS = {
  "the lab's first disk": linesFrom((i) => i < STORY_LINES ? STORY[i % STORY.length] : "ls"),
  "the course's disk, with 499 files": linesFrom((i) => i === 0 ? "mkfs" : `create f${i} 1000`),
};

/** In the page: when that line was painted, in milliseconds since the page began to load. */
async function whenDrawn(number) {
  const position = () => document.querySelector("#shell .stepper span")?.textContent;
  while (position() !== `After line ${number}`) await new Promise(requestAnimationFrame);
  // A frame is painted after its callbacks, and before the next task.
  await new Promise((resume) => setTimeout(resume));
  return performance.now();
}

/** In the page: the milliseconds from Enter until the line is painted. */
async function timeOfLine({ number, line }) {
  const input = document.querySelector("#shell input");
  input.value = line;
  const start = performance.now();
  input.dispatchEvent(new KeyboardEvent("keydown", { key: "Enter" }));
  return await whenDrawn(number) - start;
}

/** Opens a link in a new page, and then types the story. The page itself keeps the time. */
async function visit(browser, file, lines) {
  await using page = await browser.newPage({ viewport: LAPTOP });
  await page.addInitScript(`
    globalThis.whenDrawn = ${whenDrawn};
    globalThis.opening = whenDrawn(${lines.length});
  `);
  await page.goto(`file://${file}#run=${encodeURIComponent(lines.join("\n"))}`);
  const opening = await page.evaluate("opening");
  const typing = [];
  for (const [i, line] of STORY.entries()) {
    typing.push(await page.evaluate(timeOfLine, { number: lines.length + i + 1, line }));
  }
  if (await page.locator("#shell .error").count() > 0) throw new Error("a line failed");
  return { opening, typing };
}

function timesRow(work, times, goal) {
  const shown = (milliseconds) => time({ seconds: milliseconds / 1000 });
  row(work, shown(median(times)), shown(Math.max(...times)), goal);
}

async function visitOften(browser, file, lines) {
  const visits = [];
  for (let run = 0; run < RUNS; run++) visits.push(await visit(browser, file, lines));
  return {
    opening: visits.map(({ opening }) => opening),
    typing: visits.flatMap(({ typing }) => typing),
  };
}

export async function lab(place) {
  const file = place.path("lab.html");
  await place.sh(`cd "${ROOT}" && "$DENO" task --quiet lab "${file}"`);
  await using browser = await launch();
  heading("In the lab", "Median", "Slowest", "Goal");
  const fresh = await visitOften(browser, file, ["ls"]);
  timesRow("A line is drawn, in a new page", fresh.typing, "100 ms");
  for (const [disk, lines] of Object.entries(LINKS)) {
    const { opening, typing } = await visitOften(browser, file, lines);
    timesRow(`A link of ${LINK_LINES} lines opens, on ${disk}`, opening, "3 s");
    timesRow("A line is drawn after those", typing, "100 ms");
  }
}
