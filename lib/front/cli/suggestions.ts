/** What to tell someone who typed a word that is no command. */

/** A suggestion is at most two slips of the finger away. Swapping two neighbours counts half. */
export const SLIPS = {
  threshold: 2,
  weights: { insertion: 1, deletion: 1, substitution: 1, transposition: 0.5 },
};

const SHELL_ONLY = ["open", "lseek", "close"];

/** For these words, the command that is nearest in spelling would be the wrong advice. */
const ADVICE_FOR_NAME = new Map([
  ["trace", "`trace on` works in `ufs shell`, and --trace on any command"],
  ["fds", "it works in `ufs shell`"],
  ["quit", "`exit` leaves the shell"],
  ["ufs", "leave out the word ufs"],
]);

/** What Windows and common aliases call our commands. */
const OTHER_NAMES = new Map([
  ["dir", "ls"],
  ["ll", "ls -l"],
  ["type", "cat"],
  ["copy", "cp"],
  ["move", "mv"],
  ["ren", "mv"],
  ["rename", "mv"],
  ["del", "rm"],
  ["delete", "rm"],
  ["erase", "rm"],
  ["md", "mkdir"],
  ["rd", "rmdir"],
  ["chdir", "cd"],
]);

export function adviceForUnknown(word: string, names: string[]): string {
  if (ADVICE_FOR_NAME.has(word)) return ADVICE_FOR_NAME.get(word)!;
  const meant = OTHER_NAMES.get(word) ?? nearest(word, [...names, ...SHELL_ONLY]);
  if (meant === undefined || word.startsWith("-")) return "see `ufs --help`";
  const place = SHELL_ONLY.includes(meant) ? ", in `ufs shell`" : "";
  return `did you mean \`${meant}\`${place}?`;
}

/** Among equally near names, one that starts with the word wins. Then the alphabet decides. */
function nearest(word: string, names: string[]): string | undefined {
  const distances = names.map((name) => editDistance(word, name, SLIPS.threshold));
  const least = Math.min(SLIPS.threshold, ...distances);
  const best = names.filter((_, i) => distances[i] === least).sort();
  return best.find((name) => name.startsWith(word)) ?? best[0];
}

/** The cost of the slips that turn `a` into `b`. It stops counting above `limit`. */
function editDistance(a: string, b: string, limit: number): number {
  if (limit < 0) return Infinity;
  if (a === "" || b === "") return a.length + b.length;
  const after = (cost: number, lettersOfA: number, lettersOfB: number) =>
    cost + editDistance(a.slice(lettersOfA), b.slice(lettersOfB), limit - cost);
  const { insertion, deletion, substitution, transposition } = SLIPS.weights;
  const isSwap = a[0] === b[1] && a[1] === b[0];
  return Math.min(
    after(a[0] === b[0] ? 0 : substitution, 1, 1),
    after(insertion, 0, 1),
    after(deletion, 1, 0),
    isSwap ? after(transposition, 2, 2) : Infinity,
  );
}
