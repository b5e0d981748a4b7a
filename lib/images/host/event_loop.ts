/** Any call to the host does it. A timer is the second choice, since it takes Deno 13 ms to load. */
export async function turnEventLoop(): Promise<void> {
  await Deno.stat("/").catch(() => new Promise((resume) => setTimeout(resume)));
}
