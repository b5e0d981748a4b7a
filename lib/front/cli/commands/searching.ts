/** Commands that answer questions about trees. */

import { KiB } from "../../../core/base/bytes.ts";
import type { Steps } from "../../../core/base/steps.ts";
import type { FileType } from "../../../core/ext2/inode.ts";
import { command, UsageError } from "../command.ts";
import { HUMAN_FLAG, JSON_FLAG, printJsonArray, shortSize } from "../formats.ts";
import { GLOB_FLAG, patterns } from "../patterns.ts";
import { text } from "../values.ts";

const TYPES = new Map<string, FileType>(Object.entries<FileType>({
  f: "file",
  d: "directory",
  l: "symlink",
  c: "char",
  b: "block",
  p: "fifo",
  s: "socket",
}));

function fileType(letter: string): FileType {
  if (!TYPES.has(letter)) {
    throw new UsageError(`'${letter}' is not one of ${[...TYPES.keys()].join(", ")}`);
  }
  return TYPES.get(letter)!;
}

export const find = command({
  brief: "List the paths below a directory, or those that match",
  operands: ["[PATH]"],
  flags: {
    name: { brief: "Only names that match this pattern", value: text("GLOB") },
    type: {
      brief: "Only this type of file",
      value: { name: [...TYPES.keys()].join("|"), parse: fileType },
    },
    json: JSON_FLAG,
  },
  example: "ufs find /etc --name '*.conf' --type f",
  // find(1) gives its words one dash. Read as letters, -iname would mean the image "name".
  respell: (word) =>
    /^-(i(name|path|regex|num)|[a-hj-z][a-z]{2,})$/.test(word) ? [`-${word}`] : undefined,
  async run({ runner, output }, [path = "."], options): Promise<void> {
    const { find } = await import("../on_demand.ts");
    await runner.read(function* (mount): Steps {
      const found = find(mount, path, options);
      if (options.json) return yield* printJsonArray(output, found);
      for (const file of found) yield output.line(output.name(file.path));
    });
  },
});

export const du = command({
  brief: "Show the space that directories use, in KiB",
  operands: ["[PATH...]"],
  flags: {
    summarize: { brief: "Only the total of each PATH", short: "s" },
    "human-readable": HUMAN_FLAG,
    glob: GLOB_FLAG,
  },
  example: "ufs du -sh /usr",
  async run({ runner, output, warn }, paths, flags): Promise<void> {
    const { diskUsage } = await import("../on_demand.ts");
    const expand = await patterns(warn, paths.length > 0 ? paths : ["."], flags.glob);
    await runner.read(function* (mount): Steps {
      const tops = expand(mount);
      const seen = tops.length > 1 ? new Set<number>() : undefined;
      for (const top of tops) {
        for (const { path, bytes } of diskUsage(mount, top, seen)) {
          const amount = flags["human-readable"] ? shortSize(bytes) : Math.ceil(bytes / KiB);
          if (!flags.summarize || path === top) output.line(`${amount}\t${output.name(path)}`);
          yield;
        }
      }
    });
  },
});

export const readlink = command({
  brief: "Print a symlink's target",
  operands: ["PATH"],
  flags: { canonicalize: { brief: "Follow every symlink and print the full path", short: "f" } },
  example: "ufs readlink bin",
  async run({ runner, output }, [path], { canonicalize }): Promise<void> {
    const { readlink } = await import("../on_demand.ts");
    await runner.read((mount) => output.line(output.name(readlink(mount, path, canonicalize))));
  },
});
