/** A lesson's text, with its code, its new words, and its buttons for blocks. */

import type { JSX } from "preact";
import type { Choice } from "./choice.ts";

const MARKUP = /(`[^`]+`|\*[^*`]+\*|\[block \d+\])/;

export function Prose(
  { text, choose }: { text: string; choose?(choice: Choice): void },
): JSX.Element {
  function marked(part: string): JSX.Element {
    const inner = part.slice(1, -1);
    if (part[0] === "`") return <code>{inner}</code>;
    if (part[0] === "*") return <dfn>{inner}</dfn>;
    const block = Number(inner.slice("block ".length));
    return <button type="button" class="inline" onClick={() => choose?.({ block })}>{inner}
    </button>;
  }

  // Splitting puts what the pattern matched at the odd places.
  return <>{text.split(MARKUP).map((part, i) => i % 2 === 0 ? part : marked(part))}</>;
}
