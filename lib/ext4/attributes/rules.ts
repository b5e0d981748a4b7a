/** What becomes of a file's attributes when the file changes. */

import type { AttributeRules } from "../../ext2/volume.ts";
import { releaseAttributeBlock } from "./block.ts";

export const ATTRIBUTE_RULES: AttributeRules = {
  onCreate(): void {},
  onChmod(): void {},
  onWrite(): void {},
  onDelete: releaseAttributeBlock,
};
