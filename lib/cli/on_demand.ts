/**
 * What short commands do not need, and so is loaded by the commands that do. It is one module
 * because each separately loaded one cuts the bundle into more files, and each file slows the start.
 */

import * as deferred from "../session/deferred.ts";
import { supply } from "../session/loader.ts";

supply(deferred);

export { check, repair } from "../check/fsck.ts";
export { glob } from "../edit/glob.ts";
export { diskUsage, find, readlink } from "../edit/search.ts";
export { FileAttributes } from "../edit/xattr.ts";
export { tune } from "../edit/tune.ts";
export { resize } from "../edit/resize.ts";
export { readTypedLine } from "../shell/typed_line.ts";
export { openSource, planBuild } from "../transfer/build.ts";
export { copy, get, put } from "../transfer/copy.ts";
export { exportTar, importTar, saveOnHost } from "../transfer/tar.ts";
export { propose } from "./complete.ts";
export { trace } from "./trace.ts";
export { printBlock } from "./views/block.ts";
export { printInode, printNumberedInode } from "./views/inode.ts";
export { traceLine } from "./views/line_trace.ts";
export { drawMap } from "./views/map.ts";
export { printSuperblock } from "./views/superblock.ts";
