/** The bits of an inode's `flags`. */

export const INODE_FLAGS = {
  immutable: 0x10,
  appendOnly: 0x20,
  encrypted: 0x800,
  indexed: 0x1000,
  imagic: 0x2000,
  countsInBlocks: 0x40000,
  extents: 0x80000,
  verity: 0x100000,
  holdsAttribute: 0x200000,
  inlineData: 0x10000000,
  casefolded: 0x40000000,
};
