/** The partitions of a disk, as people see and choose them. */
import type { Readable } from "../../core/base/device.ts";
import { FsError } from "../../core/base/error.ts";
import { formatSize } from "../../core/base/size.ts";
import { contentsOf, tableIn } from "./contents.ts";
import type { Table } from "./table.ts";
import { partOf } from "./window.ts";

/** One partition. These keys are also those of `partitions --json`. */
export interface Partition {
  /** As Linux counts it. */
  number: number;
  /** Where it starts on the disk, in bytes. */
  offset: number;
  /** In bytes. */
  size: number;
  /** Its name in a GPT, or "". */
  name: string;
  /** `ext2`, `ext3`, `ext4`, `fat`, `swap`, `extended`, `unknown` and so on. */
  content: string;
  /** Its file system's label, or "". */
  label: string;
  /** Linux's PARTUUID. */
  uuid: string;
  /** As sfdisk spells it: `83` in an MBR, and a GUID in a GPT. */
  type: string;
}

export function partitionsOf(file: Readable, { slices }: Table): Partition[] {
  return slices.map(({ number, offset, size, name, isContainer, uuid, type }) => {
    const { name: content, label } = isContainer
      ? { name: "extended", label: "" }
      : contentsOf(partOf(file, offset, size));
    return { number, offset, size, name, content, label, uuid, type };
  });
}

export function requireTable(file: Readable, namedOffset?: number): Table {
  const table = tableIn(file, namedOffset);
  if (table instanceof FsError) throw table;
  if (table) return table;
  const { kind, description, advice } = contentsOf(file);
  const contents = kind === "unknown" ? "" : `, but holds ${description}`;
  throw new FsError("EINVAL", { reason: `Has no partition table${contents}`, advice });
}

/** Finds the partition with this number or, if there is none, with this name or label. */
export function choosePartition(all: Partition[], choice: string): Partition {
  const numbered = all.filter(({ number }) => /^\d+$/.test(choice) && number === Number(choice));
  const named = all.filter(({ name, label }) => name === choice || label === choice);
  const matches = numbered.length > 0 ? numbered : named;
  if (matches.length > 1) throw mustChoose(`Has several partitions called '${choice}'`, matches);
  if (matches.length === 0) throw mustChoose(`Has no partition '${choice}'`, all);
  if (matches[0].content !== "extended") return matches[0];
  throw mustChoose(`Partition ${choice} only holds the logical partitions`, all);
}

export function mustChoose(problem: string, partitions: Partition[]): FsError {
  const list = partitions.map(({ number, content, size, offset, name, label }) => {
    const title = name || label ? ` '${name || label}'` : "";
    return `${number} (${content}${title}, ${formatSize(size)} at byte ${offset})`;
  });
  return new FsError("EINVAL", {
    reason: `${problem}; its partitions are: ${list.join(", ") || "none"}`,
    advice: list.length > 0 ? "choose one with --partition" : undefined,
  });
}
