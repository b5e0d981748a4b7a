/** `deno task screenshot` makes the README's picture. Given a folder, it puts every view there. */

import { LESSONS } from "../../../lib/front/lab/lessons/list.ts";
import { LAPTOP, launch, openLab, PHONE } from "../../support/browser.ts";
import { ROOT } from "../../support/host.ts";
import { pressActions } from "./browser.ts";

const [folder] = Deno.args;
const file = `${ROOT}dist/lab.html`;
const browser = await launch();
const STORY = ["link notes copy", "create big 14000", "open docs/plan 1", "unlink docs/plan"];

if (!folder) {
  await using lab = await openLab(browser, file, { viewport: { width: 1280, height: 740 } });
  await lab.type(...STORY);
  await lab.page.screenshot({ path: `${ROOT}docs/course/figures/lab.png` });
}
for (const [width, viewport] of Object.entries(folder ? { laptop: LAPTOP, phone: PHONE } : {})) {
  await using lab = await openLab(browser, file, { viewport });
  const shoot = (name) =>
    lab.page.screenshot({ path: `${folder}/${width}-${name}.png`, fullPage: true });
  await shoot("1-start");
  await lab.type(...STORY);
  await lab.page.locator('[data-block="9"]').click();
  await shoot("2-block");
  await lab.click("Close");
  await lab.click("Power cut");
  await lab.click("Later ›");
  await shoot("3-power");
  await lab.click("Exercises");
  await lab.page.getByLabel("Your answer").fill("mkdir x");
  await lab.click("Check");
  await lab.shows("Not this");
  await shoot("4-call");
  await lab.click("Next ›");
  await lab.shows("is damaged");
  await lab.click("Show the answer");
  await shoot("5-damage");
  await lab.click("Explore");
  await lab.type(
    "mkfs",
    "create big 300000",
    "open holes 3",
    "lseek 0 20000",
    "write 0 x",
    "cat nothing",
  );
  await shoot("6-large");
  await lab.type("help");
  await shoot("7-help");
  await lab.type("mkfs -t ext4 --size 16M", "open s 3", "write 0 SECRET", "unlink s", "exit");
  await shoot("8-ext4");
  await lab.type("create x 3000");
  await lab.click("Power cut");
  while (!(await lab.text("#without")).includes("cannot see")) await lab.click("Later ›");
  await lab.page.locator(".tile.use-file-data").first().click();
  await shoot("9-stale");
  await lab.type("resize 8M");
  await lab.page.getByLabel("Writes done").press("End");
  await shoot("10-shrink");
  await lab.click("Lessons");
  for (const { name, title, steps } of LESSONS) {
    await lab.page.getByRole("link", { name: title }).click();
    for (const [i, { actions }] of steps.entries()) {
      await lab.shows(`step ${i + 1} of`);
      await pressActions(lab, actions.length);
      await lab.page.locator("#lesson .result").waitFor();
      await shoot(`lesson-${name}-${i + 1}`);
      await lab.click("Next step ›");
    }
    await lab.click("Lessons");
  }
}
await browser.close();
