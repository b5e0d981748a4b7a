/** For each lesson's goal, a way that is not the lesson's own, and attempts that just miss. */

export const WAYS = {
  descriptors: {
    other: [
      "open scores 3",
      "write 2 Ada=15,Bob=99,Eve=30",
      "open scores 1",
      "read 3 18",
    ],
    misses: [
      ["lseek 1 11", "write 1 99"],
      ["lseek 1 11", "write 1 99", "close 1", "open scores 2", "lseek 1 18"],
      ["lseek 1 12", "write 1 99", "lseek 0 18"],
      ["lseek 1 11", "write 1 99", "open other 3", "lseek 2 18"],
    ],
  },
  paths: {
    other: ["link /home/bob/safe/key mine", "cat mine"],
    misses: [["cat /home/bob/safe/key"], ["cd /home/bob", "cat safe/key"]],
  },
  links: {
    other: ["mv draft done/essay"],
    misses: [["link draft done/essay"], ["cp draft done/essay", "unlink draft"]],
  },
  orphans: {
    other: ["create t 0", "open t 2", 'write 0 "my secret"', "rm t"],
    misses: [["open t 3", "write 0 secret"], ["open t 3", "write 0 secret", "unlink t", "close 0"]],
  },
  holes: {
    other: ["create wide 1", "open wide 2", "lseek 1 9999", "write 1 Z"],
    misses: [
      ["open wide 3", "write 1 A", "lseek 1 10000", "write 1 Z"],
      ["create wide 9999", "open wide 3", "lseek 1 9999", "write 1 Z"],
    ],
  },
  pointers: {
    other: ["close 0", "open far 2", "lseek 0 1000000", "write 0 q"],
    misses: [["open far 3", "lseek 1 274431", "write 1 x"]],
  },
  "free-space": {
    other: ["mkdir x", "mkdir y", "mkdir z"],
    misses: [["create huge 60000"]],
  },
  shrinking: {
    other: ["rm --glob [cdei]*"],
    misses: [["rm --glob [cde]*"], ["rm --glob [cdegh]*"], ["rm --glob [acde]*"]],
  },
  crashes: {
    other: ["rm bank", "create loot 900", { cut: 6 }],
    misses: [
      ["unlink bank", "create thief 20"],
      ["unlink bank", "create thief 1", { cut: 6 }],
      ["unlink bank", "create thief 20", { cut: 5 }],
      ["unlink bank", "create thief 20", { cut: 8 }],
    ],
  },
};
