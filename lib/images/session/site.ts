/** Where in the image's file the file system is, or is to be: all of it, a partition, or an offset. */
import type { Device } from "../../core/base/device.ts";
import {
  type Advice,
  FsError,
  ifPossible,
  type Spelling,
  withErrorPath,
} from "../../core/base/error.ts";
import { formatSize } from "../../core/base/size.ts";
import { peekSuperblock } from "../ext4/superblock.ts";
import { contentsOf, extIn, looksBlank, tableIn } from "../partitions/contents.ts";
import {
  choosePartition,
  mustChoose,
  partitionsOf,
  requireTable,
} from "../partitions/partitions.ts";
import { cutShort, dataSlices, endOf, type Slice, type Table } from "../partitions/table.ts";
import { fencedWindow, windowOn } from "../partitions/window.ts";
import type { Image } from "./image.ts";
import type { Choice } from "./image_name.ts";
import { isSealed, JOURNAL_IS_MISSING, mindingLostJournal, PUT_IT_BACK } from "./lost_journal.ts";
import { readGeometry } from "./open.ts";

export interface Site {
  device: Device;
  offset: number;
  /**
   * "open-ended" runs from an offset to the end of the file, and may lengthen it. "fenced" is some
   * of a partitioned disk, but not exactly a partition.
   */
  kind: "whole file" | "open-ended" | "partition" | "fenced";
  partition?: number;
  /** Why it must not be written, if it must not. */
  refusal?: FsError;
  warning?: string;
}

/** The site of a file system that should be there. Its superblock may still be lost. */
export function siteToOpen(image: Image, file: Device, choice: Choice): Site {
  return withErrorPath(image.label, () => {
    const site = mindingLostJournal(file, () => findSite(file, choice, "open"));
    const { device } = site;
    const { kind, name, description, advice } = contentsOf(device);
    if (kind === "ext") return checkedExt(file, site);
    if (kind !== "unknown") {
      throw new FsError("EMEDIUMTYPE", {
        reason: `Holds ${description}, not an ext2 file system`,
        advice: name === "fat" ? mtoolsAdvice(site.offset) : advice,
      });
    }
    if (!looksBlank(device)) return site;
    throw new FsError("EMEDIUMTYPE", {
      reason: "Not formatted",
      advice: `run \`${image.ufs("mkfs")}\``,
      kind: "not formatted",
    });
  });
}

function mtoolsAdvice(offset: number): Advice {
  return ({ file }) =>
    `mtools reads and writes it: \`mdir -i ${file}${offset ? `@@${offset}` : ""}\``;
}

/** Only with `force` and no choice does mkfs take a whole partitioned disk. */
export function siteToFormat(image: Image, file: Device, choice: Choice, force = false): Site {
  const purpose = force ? "overwrite" : "format";
  return withErrorPath(image.label, () => {
    const site = mindingLostJournal(file, () => findSite(file, choice, purpose));
    if (site.refusal) throw site.refusal;
    return site;
  });
}

type Purpose = "open" | "format" | "overwrite";

function findSite(file: Device, { offset, partition }: Choice, purpose: Purpose): Site {
  if (partition !== undefined) {
    const table = requireTable(file);
    return siteIn(file, table, choosePartition(partitionsOf(file, table), partition).offset);
  }
  return offset === undefined ? siteByContents(file, purpose) : siteAt(file, offset, purpose);
}

function siteByContents(file: Device, purpose: Purpose): Site {
  const table = tableIn(file);
  if (!table || purpose === "overwrite") return { device: file, offset: 0, kind: "whole file" };
  if (table instanceof FsError) throw table;
  return siteIn(file, table, onlyExtPartition(file, table, purpose));
}

function siteAt(file: Device, offset: number, purpose: Purpose): Site {
  const table = tableIn(file, offset);
  const device = windowOn(file, offset);
  if (!table) return outsideOtherContents(file, { device, offset, kind: "open-ended" }, purpose);
  // A file system knows where it ends, so one that is there needs no table to keep it in bounds.
  const isNamedExactly = purpose === "open" && extIn(device);
  if (isNamedExactly && (table instanceof FsError || offset === 0)) {
    return { device: fencedWindow(file, offset, device.size()), offset, kind: "fenced" };
  }
  if (table instanceof FsError) throw table;
  const site = siteIn(file, table, offset);
  const isInSectors = table.slices.some((slice) => slice.offset === offset * table.sectorSize);
  const isMeant = site.kind === "partition" || extIn(device) || purpose === "overwrite" ||
    (purpose === "format" && !isInSectors);
  if (isMeant && site.device.size() > 0) return site;
  const hint = isInSectors ? " (an offset counts bytes, not sectors)" : "";
  throw mustChoose(`No partition starts at byte ${offset}${hint}`, partitionsOf(file, table));
}

function onlyExtPartition(file: Device, table: Table, purpose: Purpose): number {
  const all = partitionsOf(file, table);
  const ext = all.filter(({ content }) => /^ext\d$/.test(content));
  if (purpose !== "open") throw mustChoose("Is a partitioned disk", all);
  if (extIn(file)) {
    const problem = "Has both a partition table and a file system at its start (?offset=0)";
    throw mustChoose(problem, all);
  }
  if (ext.length === 1) return ext[0].offset;
  const lost = dataSlices(table).find(({ offset }) => offset >= file.size());
  if (ext.length === 0 && lost) throw cutShort(table, lost, file.size());
  const count = ext.length === 0 ? "no" : "more than one";
  throw mustChoose(`Is a partitioned disk with ${count} ext file system`, all);
}

/** From the offset up to the next edge of a partition or of the table. */
function siteIn(file: Device, table: Table, offset: number): Site {
  const { slices, own, warning, doubt } = table;
  const edges = [...slices, ...own].flatMap((range) => [range.offset, endOf(range)]);
  const isInTable = own.some((range) => range.offset <= offset && offset < endOf(range));
  const end = isInTable ? offset : Math.min(file.size(), ...edges.filter((edge) => edge > offset));
  const slice = slices.find((slice) => slice.offset === offset && !slice.isContainer);
  const partition = slice?.number;
  if (slice && endOf(slice) > file.size()) requireWholeInside(file, table, slice);
  const device = fencedWindow(file, offset, Math.max(0, end - offset));
  const kind = partition ? "partition" : "fenced";
  return { device, offset, partition, warning, kind, refusal: doubt };
}

/** A partition that the file's end cuts is of use only if its file system ends before that. */
function requireWholeInside(file: Device, table: Table, slice: Slice): void {
  if (ifPossible(() => readGeometry(windowOn(file, slice.offset)))) return;
  throw cutShort(table, slice, file.size());
}

/** Zeros in the middle of a file system, or of a virtual machine's disk, are not free to take. */
function outsideOtherContents(file: Device, site: Site, purpose: Purpose): Site {
  if (purpose === "overwrite" || site.offset === 0 || extIn(site.device)) return site;
  const { kind, description, advice } = contentsOf(file);
  const isInside = kind === "ext"
    ? site.offset < (ifPossible(() => readGeometry(file).size) ?? file.size())
    : kind === "foreign" && purpose === "open";
  if (!isInside) return site;
  const reason = `No ext2 file system starts at byte ${site.offset}; the file holds ${description}`;
  throw new FsError("EMEDIUMTYPE", { reason, advice });
}

function checkedExt(file: Device, site: Site): Site {
  const { device, offset, kind } = site;
  const { groupNumber } = peekSuperblock(device);
  if (groupNumber !== 0 && offset > 0 && kind !== "partition") {
    const reason = `Holds a backup superblock of a file system that starts before byte ${offset}`;
    throw new FsError("EMEDIUMTYPE", { reason });
  }
  if (kind === "whole file" || kind === "open-ended") return site;
  const size = ifPossible(() => readGeometry(windowOn(file, offset)).size) ?? 0;
  if (size <= device.size()) return site;
  const rescue = ({ ufs }: Spelling) => `\`${ufs("export")}\` copies its files out`;
  const whole = { ...site, device: fencedWindow(file, offset, size) };
  // An interrupted `resize --disk` may have shortened the partition, but not yet its file system.
  if (isSealed(device)) {
    const advice: Advice = (spelling) => `${PUT_IT_BACK}; if it is lost, ${rescue(spelling)}`;
    return { ...whole, refusal: new FsError("EROFS", { reason: JOURNAL_IS_MISSING, advice }) };
  }
  const reason = `Read-only file system: it has ${formatSize(size)}, ` +
    `and passes the end of its partition by ${size - device.size()} bytes`;
  const refusal = site.refusal ?? new FsError("EROFS", { reason, advice: rescue });
  return { ...whole, refusal, warning: site.refusal ? site.warning : reason };
}
