/**
 * What short commands do not need, and so is loaded by the commands that do. It is one module
 * because each separately loaded one cuts the bundle into more files, and each file slows the start.
 */

export { check, repair } from "../../images/check/fsck.ts";
export { glob } from "../../images/edit/glob.ts";
export { diskUsage, find, readlink } from "../../images/edit/search.ts";
export { FileAttributes } from "../../images/edit/xattr.ts";
export { tune } from "../../images/edit/tune.ts";
export { resize } from "../../images/resize/resize.ts";
export { readTypedLine } from "../shell/typed_line.ts";
export { openSource, planBuild } from "../../images/transfer/build.ts";
export { copy, get, put } from "../../images/transfer/copy.ts";
export { flattenIfContainer, importSource } from "../../images/container/sources.ts";
export { trim } from "../../images/trim/trim.ts";
export { exportTar, saveOnHost } from "../../images/transfer/tar.ts";
export { propose } from "./complete.ts";
export { trace } from "./trace.ts";
export { printBlock } from "./views/block.ts";
export { printInode, printNumberedInode } from "./views/inode.ts";
export { requestTracer, traceLine } from "./views/line_trace.ts";
export { mountImage } from "../mount/mount.ts";
export { drawMap } from "./views/map.ts";
export { printSuperblock } from "./views/superblock.ts";
export { ALL_FORMATS } from "../../images/session/formats.ts";
