/** What a session needs only to format, or for a disk that is not the course's. See `loader.ts`. */

export { formatAs, hasLazyTables, volumeFor } from "../ext4/format/format.ts";
export { lacksJournal, planFormat } from "../ext4/format/plan.ts";
export { Replay } from "../ext4/journal/replay.ts";
export { Ext4Volume } from "../ext4/volume.ts";
export { beforePadding, holdsOnlyZeros } from "./blank.ts";
export { offsetsWithJournals } from "./neighbours.ts";
export { eraseOldFiles, wipe } from "./wipe.ts";
