/** A real terminal: a program on a pseudo-terminal in tmux, whose screen can be read. */

import assert from "node:assert/strict";
import { bytes, run } from "./host.ts";

export async function terminal(place, command, { columns = 80, rows = 50 } = {}) {
  const env = { LC_ALL: "C.UTF-8", HOME: place.dir, DENO_DIR: await denoFolder(), TMUX: "" };
  const tmux = async (...args) => {
    const socket = place.path(".tmux");
    const { out } = await run("tmux", ["-u", "-S", socket, ...args], { cwd: place.dir, env });
    return out;
  };
  // The program stays on the screen after its end, with its exit status.
  const script = `
    trap : INT
    ${command}
    echo "status $?"
    exec sleep 100
  `;
  await tmux("new", "-d", "-x", `${columns}`, "-y", `${rows}`, "sh", "-c", script);
  const screen = async (...flags) => (await tmux("capture-pane", "-p", ...flags)).trimEnd();
  return {
    screen,
    /** Types text, in which "\t", "\r" and other control characters are keys. */
    type(text) {
      const keys = Array.from(bytes(text), (byte) => byte.toString(16));
      return tmux("send-keys", "-H", ...keys);
    },
    /** Waits until the screen matches, and returns it. */
    async shows(pattern) {
      const start = Date.now();
      while (true) {
        const text = await screen();
        if (pattern.test(text)) return text;
        assert.ok(Date.now() - start < 40_000, `no ${pattern} on this screen:\n${text}`);
        await new Promise((resume) => setTimeout(resume, 30));
      }
    },
    async ask(text, pattern) {
      await this.type(text);
      return await this.shows(pattern);
    },
    [Symbol.asyncDispose]: () => tmux("kill-server"),
  };
}

/** With another HOME, Deno would look for its cache elsewhere. */
export async function denoFolder() {
  const { out } = await run(Deno.execPath(), ["info", "--json"]);
  return JSON.parse(out).denoDir;
}
