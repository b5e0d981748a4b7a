/**
 * A line that is still being typed, for completion. Nothing in it is ever run or expanded, so a
 * name such as `$(date)` stays text. The quoting library reads only lines that are finished.
 */

interface TypedLine {
  /** Without their quotes. The last is the one being typed, and may be empty. */
  words: string[];
  /** What to type next so that the last word becomes `candidate`, if that is possible. */
  restOf(candidate: string): string | undefined;
  /** The quote that is still open, or "". */
  openQuote: string;
}

export function readTypedLine(line: string): TypedLine {
  const words = [""];
  let quote = "";
  let isEscaping = false;
  let isInWord = false;
  const add = (text: string): void => {
    words[words.length - 1] += text;
  };
  for (const letter of line) {
    const isBlank = !isEscaping && quote === "" && /[ \t\n]/.test(letter);
    if (isEscaping) add(quote === '"' && !/["\\$`]/.test(letter) ? `\\${letter}` : letter);
    else if (quote === "" && /['"]/.test(letter)) quote = letter;
    else if (letter === quote) quote = "";
    else if (isBlank && isInWord) words.push("");
    else if (!isBlank && (letter !== "\\" || quote === "'")) add(letter);
    isEscaping = !isEscaping && letter === "\\" && quote !== "'";
    isInWord = !isBlank;
  }
  return {
    words,
    openQuote: quote,
    restOf(candidate: string): string | undefined {
      const rest = escaped(candidate.slice(words.at(-1)!.length), quote);
      if (!isEscaping) return rest;
      // The line ends in a backslash, so only a rest that starts with one can follow.
      return rest.startsWith("\\") ? rest.slice(1) : undefined;
    },
  };
}

function escaped(text: string, openQuote: string): string {
  if (openQuote === "'") return text.replaceAll("'", "'\\''");
  // Inside double quotes, bash expands an exclamation mark, and only single quotes prevent it.
  if (openQuote === '"') return text.replace(/["\\]/g, "\\$&").replace(/[$`!]/g, `"'$&'"`);
  return text.replace(/[^\w@%+=:,./\u0080-\uffff-]/g, "\\$&");
}
