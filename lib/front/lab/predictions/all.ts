/** Predictions, made from a number, and the verdict on a guess. */

import { chooserFor, type Verdict } from "../question.ts";
import { howManyBlocks } from "./how_many_blocks.ts";
import type { Prediction } from "./prediction.ts";
import { NOTHING, whatIsRead } from "./what_is_read.ts";
import { whichBlock } from "./which_block.ts";
import { whichUnlinkOfLinks, whichUnlinkShrinks } from "./which_unlink.ts";

/** They take turns: number 1 is a read, 2 a block, and so on. Links to them must stay true. */
const KINDS = [whichUnlinkShrinks, whatIsRead, whichBlock, howManyBlocks, whichUnlinkOfLinks];

export function makePrediction(number: number): Promise<Prediction> {
  return KINDS[number % KINDS.length](chooserFor(number));
}

export function judgeGuess(prediction: Prediction, typed: string): Verdict {
  const { form, answer, explanation } = prediction;
  const guess = form === "number" ? numberIn(typed) : plainText(typed);
  if (guess === undefined) {
    return { isRight: false, explanation: "Type one whole number, in digits.", details: [] };
  }
  if (guess === plainText(answer)) return { isRight: true, explanation, details: [] };
  return { isRight: false, explanation: "", details: [], hint: prediction.hint(guess) };
}

/** "block 7" and "7 blocks" both mean 7. */
function numberIn(typed: string): string | undefined {
  return /^(?:block)?\s*0*(\d+)\s*(?:blocks?)?$/i.exec(typed.trim())?.[1];
}

/** Quotes, capitals and the way that a zero byte is spelled are not what is being asked. */
function plainText(typed: string): string {
  const unquoted = typed.trim().replace(/^["'“‘`](.*)["'”’`]$/, "$1");
  return unquoted.replace(/\\x00|\\0/g, "0").toLowerCase() || NOTHING;
}
