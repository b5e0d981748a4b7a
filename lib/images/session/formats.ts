/**
 * All that a session needs beyond mounting the course's disk. The library hands this to each
 * session. The command line imports it only when a superblock or mkfs calls for it.
 */

import { Replay } from "../ext4/journal/replay.ts";
import { Ext4Volume } from "../ext4/volume.ts";
import { Mkfs } from "./mkfs.ts";

export const ALL_FORMATS = { Ext4Volume, Replay, Mkfs };
