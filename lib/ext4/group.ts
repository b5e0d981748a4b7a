/** The fields that ext4 adds to a group descriptor. */

import { extend, u16 } from "../disk/struct.ts";
import { Group } from "../ext2/group.ts";

export class Ext4Group extends extend(Group, { flags: u16(0x12), unusedInodes: u16(0x1c) }) {}
