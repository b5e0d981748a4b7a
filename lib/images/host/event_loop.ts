/** Two ways to wait: for a turn of the event loop, and without one. */

/** Awaiting any call to the host turns it. A timer would too, but takes Deno 13 ms to load. */
export async function turnEventLoop(): Promise<void> {
  const asked = "Deno" in globalThis ? Deno.stat("/") : Promise.reject();
  await asked.catch(() => new Promise((resume) => setTimeout(resume)));
}

/** Waiting on memory that nobody will change is how synchronous JavaScript sleeps. */
export function sleep(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}
