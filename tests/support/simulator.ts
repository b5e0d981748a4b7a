/**
 * A folder that records every call that changes it. From the record it can build what a power cut
 * at any moment might have left: whatever was not synced is dropped, reordered or torn.
 */

import { isZero } from "../../lib/core/base/bytes.ts";
import { readBytes } from "../../lib/core/base/device.ts";
import { FsError } from "../../lib/core/base/error.ts";
import { MemoryDevice } from "../../lib/core/base/memory_device.ts";

const SECTOR = 512;

export class SimulatedFolder {
  log = [];
  /** Called with each event's number before it happens. It may throw, as a failing host does. */
  beforeEvent = (_number, _event) => {};
  isReplaceable = true;
  /** How many more sectors the host can store. A write stops at the first hole it cannot fill. */
  room = Infinity;
  #attempts = 0;

  /** `start` maps names to devices, which are never changed. */
  constructor(start = new Map()) {
    this.start = new Map([...start].map(([name, base]) => [name, { base }]));
    this.names = new Map(this.start);
    for (const file of this.names.values()) file.now = new MemoryDevice(file.base);
  }

  #record(event) {
    const number = this.#attempts;
    this.#attempts++;
    this.beforeEvent(number, event);
    this.log.push(event);
  }

  #device(file) {
    if (!file) return undefined;
    return {
      size: () => file.now.size(),
      read: (position, into) => file.now.read(position, into),
      write: (position, wanted) => {
        const bytes = wanted.slice(0, this.#fitting(file, position, wanted.length));
        this.#record({ kind: "write", file, position, bytes });
        if (bytes.length > 0) file.now.write(position, bytes);
        if (bytes.length < wanted.length) throw new FsError("ENOSPC", { path: "disk" });
      },
      resize: (size) => {
        this.#record({ kind: "resize", file, size });
        this.#free(file, size);
        file.now.resize(size);
      },
      sync: () => this.#record({ kind: "sync", file }),
      close() {},
    };
  }

  /** The sectors that take room. Those that held only zeros at the start are holes. */
  #stored(file) {
    if (file.stored) return file.stored;
    file.stored = new Set();
    for (let at = 0; at < (file.base?.size() ?? 0); at += SECTOR) {
      if (!isZero(readBytes(file.base, at, SECTOR))) file.stored.add(at / SECTOR);
    }
    return file.stored;
  }

  #fitting(file, position, length) {
    if (this.room === Infinity) return length;
    const stored = this.#stored(file);
    const first = Math.floor(position / SECTOR);
    for (let sector = first; sector * SECTOR < position + length; sector++) {
      if (stored.has(sector)) continue;
      if (this.room === 0) return Math.max(0, sector * SECTOR - position);
      this.room--;
      stored.add(sector);
    }
    return length;
  }

  #free(file, size) {
    if (this.room === Infinity) return;
    const stored = this.#stored(file);
    for (const sector of stored) {
      if (sector * SECTOR < size) continue;
      stored.delete(sector);
      this.room++;
    }
  }

  /** Changes to names are events of the folder itself. */
  #changeNames(change) {
    this.#record({ kind: "names", file: this, change });
    change(this.names);
  }

  open = (name) => this.#device(this.names.get(name));
  lock = this.open;
  has = (name) => this.names.has(name);
  sync = () => this.#record({ kind: "sync", file: this });
  canReplace = () => this.isReplaceable;
  haveSameAccess = () => true;
  remove = (name) => this.#changeNames((names) => names.delete(name));

  create(name) {
    if (this.names.has(name)) throw new FsError("EEXIST");
    const file = { now: new MemoryDevice() };
    this.#changeNames((names) => names.set(name, file));
    return this.#device(file);
  }

  rename(from, to) {
    const file = this.names.get(from);
    this.#changeNames((names) => {
      names.set(to, file);
      names.delete(from);
    });
  }

  /** The files as they are now. */
  snapshot() {
    return this.afterPowerCut(this.log.length, (pieces) => pieces);
  }

  /** The files after the first `count` events. `survive` picks and orders the unsynced pieces. */
  afterPowerCut(count, survive) {
    const synced = [];
    const unsynced = new Map();
    for (const event of this.log.slice(0, count)) {
      const waiting = unsynced.get(event.file) ?? [];
      if (event.kind === "sync") {
        synced.push(...waiting);
        unsynced.set(event.file, []);
      } else {
        unsynced.set(event.file, [...waiting, event]);
      }
    }
    const names = new Map(this.start);
    const devices = new Map();
    const deviceOf = (file) => {
      if (!devices.has(file)) devices.set(file, new MemoryDevice(file.base));
      return devices.get(file);
    };
    const pieces = [...unsynced.values()].flat().flatMap(torn);
    for (const event of [...synced, ...survive(pieces)]) {
      if (event.kind === "names") event.change(names);
      else if (event.kind === "resize") deviceOf(event.file).resize(event.size);
      else deviceOf(event.file).write(event.position, event.bytes);
    }
    return new Map([...names].map(([name, file]) => [name, deviceOf(file)]));
  }
}

/** A write reaches the drive a sector at a time. */
function torn(event) {
  if (event.kind !== "write") return [event];
  const pieces = [];
  for (let done = 0; done < event.bytes.length;) {
    const position = event.position + done;
    const bytes = event.bytes.subarray(done, done + SECTOR - position % SECTOR);
    pieces.push({ ...event, position, bytes });
    done += bytes.length;
  }
  return pieces;
}

/** Ways in which a power cut may treat what was not synced. */
export function fates(random) {
  const keepQuarters = (quarters) => (pieces) => {
    const kept = pieces.filter(() => random.below(4) < quarters);
    return random.shuffled(kept);
  };
  return [
    (_pieces) => [],
    (pieces) => pieces,
    (pieces) => pieces.slice(-1),
    (pieces) => pieces.slice(1),
    keepQuarters(1),
    keepQuarters(2),
    keepQuarters(3),
  ];
}
