/** The lab, in a real browser. */

import assert from "node:assert/strict";
import { runSync } from "./host.ts";

export const BROWSER = Deno.env.get("UFS_BROWSER") ?? "chromium";
export const LAPTOP = { width: 1366, height: 768 };
export const PROJECTOR = { width: 1280, height: 720 };
export const PHONE = { width: 375, height: 740 };

export async function launch() {
  const { chromium } = await import("playwright-core");
  const executablePath = runSync("sh", ["-c", 'command -v "$0"', BROWSER]).out.trim();
  return await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}

/** Disposing of it fails if the page threw an error or made a request. */
export async function openLab(browser, file, { hash = "", viewport = LAPTOP } = {}) {
  const page = await browser.newPage({ viewport });
  const problems = [];
  page.on("pageerror", (error) => problems.push(error.stack));
  page.on("request", (request) => {
    if (!request.isNavigationRequest()) problems.push(request.url());
  });
  await page.goto(`file://${file}${hash}`);
  await page.getByRole("heading", { name: "ufs lab" }).waitFor();
  const input = page.getByLabel("Command");
  return {
    page,
    input,
    click: (name) => page.getByRole("button", { name, exact: true }).first().click(),
    text: (selector) => page.locator(selector).innerText(),
    shows: (text) => page.getByText(text).first().waitFor({ timeout: 60_000 }),
    /** Types each line, and waits until it has run. */
    async type(...lines) {
      for (const line of lines) {
        const position = await page.locator("#shell .stepper span").innerText();
        const linesRun = Number(position.match(/line (\d+)$/)?.[1] ?? 0);
        await input.fill(line);
        await input.press("Enter");
        await page.getByText(`After line ${linesRun + 1}`, { exact: true }).waitFor();
      }
    },
    async [Symbol.asyncDispose]() {
      await page.close();
      assert.deepEqual(problems, []);
    },
  };
}
