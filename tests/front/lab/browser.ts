/** What the lab's tests in Chromium share: the built page, and axe-core's audit of it. */

import { BROWSER, launch, openLab } from "../../support/browser.ts";
import { ROOT, scratch, SLOW, testWith } from "../../support/host.ts";

let html;

/** The page is built once for each file of tests. */
async function buildPage(place) {
  const file = place.path("lab.html");
  if (html) Deno.writeTextFileSync(file, html);
  else await place.sh(`cd "${ROOT}" && "$DENO" task --quiet lab "${file}"`);
  html = Deno.readTextFileSync(file);
  return file;
}

/** A test with one browser. `fn` gets a function that opens the lab in it, and a scratch folder. */
export function testWithBrowser(name, fn, { isSlow = true } = {}) {
  testWith([BROWSER, "e2fsck", ...isSlow ? [SLOW] : []], `the lab: ${name}`, async () => {
    using place = scratch();
    const file = await buildPage(place);
    await using browser = await launch();
    await fn((options) => openLab(browser, file, options), place);
  });
}

/** A test with one page. The other options are those of `openLab`. */
export function testInLab(name, fn, { isSlow = true, ...options } = {}) {
  testWithBrowser(name, async (open, place) => {
    await using lab = await open(options);
    await fn(lab, place);
  }, { isSlow });
}

/** Changes the address, as a click on a link would. */
export function follow(lab, hash) {
  return lab.page.evaluate((hash) => {
    location.hash = hash;
  }, hash);
}

/** What axe-core finds in the page as it is now, a line for each. `view` starts every line. */
export async function axeFindings({ page }, view) {
  const { default: axe } = await import("axe-core");
  if (!await page.evaluate(() => "axe" in globalThis)) await page.evaluate(axe.source);
  const rules = { "label-content-name-mismatch": { enabled: true } };
  const { violations } = await page.evaluate((rules) => axe.run({ rules }), rules);
  return violations.map(({ id, nodes }) => `${view}: ${id}: ${nodes[0].html}`);
}

/** Presses the first `count` buttons of a lesson's step, each when it is its turn. */
export async function pressActions({ page }, count) {
  for (let i = 1; i <= count; i++) {
    await page.locator(`#lesson .actions .primary:nth-child(${i})`).click();
  }
}
