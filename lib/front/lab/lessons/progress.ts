/** Which lessons are done. The browser keeps that, and where it refuses to, the page does. */

const PREFIX = "ufs-lab-done:";

const doneInPage = new Set<string>();

export function markDone(name: string): void {
  doneInPage.add(name);
  withStorage((storage) => storage.setItem(PREFIX + name, "yes"));
}

export function isDone(name: string): boolean {
  return doneInPage.has(name) || withStorage((storage) => storage.getItem(PREFIX + name)) === "yes";
}

export function forgetDone(name: string): void {
  doneInPage.delete(name);
  withStorage((storage) => storage.removeItem(PREFIX + name));
}

/** Even naming `localStorage` throws in a sandboxed frame, or where the user has blocked it. */
function withStorage<T>(use: (storage: Storage) => T): T | undefined {
  try {
    return use(localStorage);
  } catch {
    return undefined;
  }
}
