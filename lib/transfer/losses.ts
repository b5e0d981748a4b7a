/** What a copy could not keep. It becomes one warning, however many files it concerns. */
export class Losses {
  readonly #kinds = new Map<string, { count: number; firstPath: string }>();

  note(what: string, path: string): void {
    const kind = this.#kinds.get(what);
    if (kind) kind.count++;
    else this.#kinds.set(what, { count: 1, firstPath: path || "." });
  }

  report(warn: ((text: string) => void) | undefined): void {
    const parts = [...this.#kinds].map(([what, { count, firstPath }]) =>
      `${what} (${firstPath}${count > 1 ? ` and ${count - 1} more` : ""})`
    );
    if (parts.length > 0) warn?.(`could not keep ${parts.join("; ")}`);
  }
}
