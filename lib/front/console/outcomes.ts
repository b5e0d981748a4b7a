/** What has become of this program's changes to the image, so that a failure's message is true. */

import type { Outcome } from "../../core/disk/transaction.ts";

/** "undone" counts only since the last Ctrl-C. */
export const outcomes = new Set<Outcome>();
