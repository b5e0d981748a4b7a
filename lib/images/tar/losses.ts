/** What a copy could not keep. */

/** All losses become one warning, however many files they concern. */
export class Losses {
  readonly #kinds = new Map<string, { count: number; firstPath: string }>();
  readonly #warnings = new Set<string>();

  note(what: string, path: string): void {
    const kind = this.#kinds.get(what);
    if (kind) kind.count++;
    else this.#kinds.set(what, { count: 1, firstPath: path });
  }

  /** Something may be missing, but nobody can tell what. This is a warning of its own. */
  warn(text: string): void {
    this.#warnings.add(text);
  }

  report(warn: ((text: string) => void) | undefined): void {
    for (const text of this.#warnings) warn?.(text);
    const parts = [...this.#kinds].map(([what, { count, firstPath }]) => {
      if (count > 1) return `${what} (${firstPath || "."} and ${count - 1} more)`;
      return firstPath ? `${what} (${firstPath})` : what;
    });
    if (parts.length > 0) warn?.(`could not keep ${parts.join("; ")}`);
  }
}
