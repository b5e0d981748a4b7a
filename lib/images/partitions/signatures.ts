/** Formats that ufs does not open, but must recognise, by the magic bytes at a known position. */
import { compareBytes, KiB } from "../../core/base/bytes.ts";
import { type Readable, readBytes, SECTOR_SIZE } from "../../core/base/device.ts";
import type { Advice } from "../../core/base/error.ts";

export interface Format {
  /** As `ufs partitions` lists it. */
  name: string;
  /** Completes "Holds ...". */
  description: string;
  advice?: Advice;
  /** Where it keeps a label, if ufs knows that. */
  label?: { at: number; length: number };
}

/** A position, which counts from the end if it is negative, and the bytes there as Latin-1. */
type Signature = [position: number, mark: string, format: Format];

const compressed = (name: string): Format => ({
  name,
  description: `data compressed with ${name}`,
  advice: ({ file }) => `\`${name} -dc ${file} > NEW\` unpacks it`,
});

const virtualDisk = (name: string): Format => ({
  name,
  description: `a virtual machine's disk (${name})`,
  advice: ({ file }) => `\`qemu-img convert -O raw ${file} NEW\` converts it`,
});

const archive = (name: string, advice: Advice): Format => ({
  name,
  description: `a ${name} archive`,
  advice,
});

const other = (name: string, description: string, labelAt?: number, length = 16): Format => ({
  name,
  description,
  label: labelAt === undefined ? undefined : { at: labelAt, length },
});

const fat = (labelAt: number): Format => other("fat", "a FAT file system", labelAt, 11);
const SWAP = other("swap", "swap space", 1052);
const PAGE_SIZES = [4 * KiB, 8 * KiB, 16 * KiB, 64 * KiB];

const SIGNATURES: Signature[] = [
  [0, "\x1f\x8b\x08", compressed("gzip")],
  [0, "\xfd7zXZ\0", compressed("xz")],
  [0, "\x28\xb5\x2f\xfd", compressed("zstd")],
  [0, "\x50\x2a\x4d\x18", compressed("zstd")],
  [0, "BZh", compressed("bzip2")],
  [0, "\x04\x22\x4d\x18", compressed("lz4")],
  [0, "LZIP", compressed("lzip")],
  [0, "\x3a\xff\x26\xed", {
    name: "android-sparse",
    description: "an Android sparse image",
    advice: ({ file }) => `\`simg2img ${file} NEW\` converts it`,
  }],
  [0, "QFI\xfb", virtualDisk("qcow2")],
  [0, "QED\0", virtualDisk("qed")],
  [0, "KDMV", virtualDisk("vmdk")],
  [0, "# Disk DescriptorFile", virtualDisk("vmdk")],
  [0, "vhdxfile", virtualDisk("vhdx")],
  [0, "conectix", virtualDisk("vhd")],
  [64, "\x7f\x10\xda\xbe", virtualDisk("vdi")],
  [
    257,
    "ustar",
    archive("tar", ({ file }) => `\`ufs -i NEW mkfs --from ${file}\` builds an image from it`),
  ],
  [0, "PK\x03\x04", archive("zip", ({ file }) => `\`unzip ${file}\` unpacks it`)],
  [0, "7z\xbc\xaf\x27\x1c", archive("7z", ({ file }) => `\`7z x ${file}\` unpacks it`)],
  [0, "07070", archive("cpio", ({ file }) => `\`bsdtar -cf NEW @${file}\` turns it into tar`)],
  [0, "ufs journal 1\n", other("ufs-journal", "the journal of a ufs image")],
  [0, "LUKS\xba\xbe", other("luks", "an encrypted LUKS volume")],
  [512, "LABELONE", other("lvm", "an LVM volume")],
  [0, "\xfc\x4e\x2b\xa9", other("raid", "part of a RAID array")],
  [4 * KiB, "\xfc\x4e\x2b\xa9", other("raid", "part of a RAID array")],
  [0, "verity\0\0", other("verity", "dm-verity's hashes")],
  [3, "NTFS    ", other("ntfs", "an NTFS file system")],
  [3, "EXFAT   ", other("exfat", "an exFAT file system")],
  [82, "FAT32   ", fat(71)],
  [54, "FAT", fat(43)],
  [0, "XFSB", other("xfs", "an XFS file system", 108, 12)],
  [0, "hsqs", other("squashfs", "a SquashFS file system")],
  [0, "\x45\x3d\xcd\x28", other("cramfs", "a cramfs file system")],
  [0, "UBI#", other("ubi", "a UBI volume")],
  [0, "\x31\x18\x10\x06", other("ubifs", "a UBIFS file system")],
  [32, "NXSB", other("apfs", "an APFS file system")],
  [KiB, "\xe2\xe1\xf5\xe0", other("erofs", "an EROFS file system", KiB + 64)],
  [KiB, "\x10\x20\xf5\xf2", other("f2fs", "an F2FS file system")],
  [KiB, "H+\0\x04", other("hfsplus", "an HFS+ file system")],
  [32 * KiB + 1, "CD001", other("iso9660", "an ISO 9660 file system", 32 * KiB + 40, 32)],
  [32 * KiB + 1, "BEA01", other("udf", "a UDF file system")],
  [64 * KiB + 64, "_BHRfS_M", other("btrfs", "a Btrfs file system", 64 * KiB + 299, 256)],
  ...PAGE_SIZES.map((size): Signature => [size - 10, "SWAPSPACE2", SWAP]),
  [-SECTOR_SIZE, "koly", virtualDisk("dmg")],
];

export function hasMark(device: Readable, position: number, mark: string): boolean {
  const at = position < 0 ? device.size() + position : position;
  const wanted = Uint8Array.from(mark, (letter) => letter.charCodeAt(0));
  return at >= 0 && compareBytes(readBytes(device, at, wanted.length), wanted) === 0;
}

export function formatOf(device: Readable): Format | undefined {
  return SIGNATURES.find(([position, mark]) => hasMark(device, position, mark))?.[2];
}
