/** What the user can do to the lab. The browser's address and history follow each move. */

import { FsError, ifPossible, invalid } from "../../core/base/error.ts";
import { type Address, type FreeAddress, hashOf, readAddress } from "./address.ts";
import { afterLines, type Bench, benchFor } from "./bench.ts";
import { linesIn, machineFor } from "./input.ts";
import { addressOf, benchIn, type Place, placeAt, withBench } from "./place.ts";

/** Another page gets an entry of its own in the history, so that Back returns from it. */
type Entry = "new entry" | "same entry";

export class Navigation {
  message = "";
  /** Called whenever the place or the message has changed. */
  onChange = (): void => {};
  #queue = Promise.resolve();

  constructor(public place: Place) {}

  /** One job at a time. A failure becomes a message, and the disk in the page stays. */
  attempt(job: () => Promise<void> | void, prefix = ""): void {
    this.#queue = this.#queue.then(async () => {
      const before = this.place;
      this.message = "";
      try {
        await job();
      } catch (error) {
        this.place = before;
        this.message = `${prefix}${error instanceof FsError ? error.reason : error}.`;
      }
      this.onChange();
    });
  }

  /** Goes where the browser's address says: after a link, a reload, Back or Forward. */
  followAddress(): void {
    // By the time that the job runs, an earlier one may have rewritten these.
    const { hash } = location;
    const { state: benchId } = history;
    this.attempt(async () => {
      const address = readAddress(hash);
      // Back must not drop the lines that were typed since, or an image that was opened.
      const isOwnDisk = benchId === this.place.own.id && address.view !== "lesson";
      await this.#goTo(isOwnDisk ? withoutLines(address) : address, "same entry");
    });
  }

  go(address: Address): void {
    this.attempt(() => this.#goTo(address, "new entry"));
  }

  run(text: string): void {
    this.attempt(async () => {
      const lines = linesIn(text);
      if (lines.length === 0) return;
      // The list of lessons makes way for the pictures.
      if (this.place.page.view === "lessons") await this.#goTo({ view: "explore" }, "new entry");
      const { place } = this;
      const draw = (bench: Bench) => this.#draw(withBench(place, bench));
      this.#arrive(withBench(place, await afterLines(benchIn(place), lines, draw)), "same entry");
    });
  }

  /** Shows another moment of the machine that is shown. */
  move(change: (bench: Bench) => Bench): void {
    this.attempt(() => {
      const { place } = this;
      this.#arrive(withBench(place, change(benchIn(place))), "same entry");
    });
  }

  openImage(file: File): void {
    this.attempt(async () => {
      const own = benchFor(await machineFor(file));
      this.#arrive({ page: { view: "explore" }, own }, "new entry");
    }, `${file.name} was not opened. `);
  }

  makeLink(): void {
    this.attempt(() => {
      const address = addressOf(this.place);
      if (isFree(address) && !address.lines) {
        throw invalid(
          "A link replays every line from the lab's first disk, so it cannot lead here",
        );
      }
      // This throws if the page would refuse the link.
      readAddress(hashOf(address));
      this.#arrive(this.place, "same entry");
      navigator.clipboard?.writeText(location.href).catch(() => {});
      this.message = "The page's address leads here. Copy it from the address bar, and pass it on.";
    });
  }

  closeMessage(): void {
    this.attempt(() => {});
  }

  async #goTo(address: Address, entry: Entry): Promise<void> {
    this.#arrive(await placeAt(address, this.place.own, (place) => this.#draw(place)), entry);
  }

  #draw(place: Place): void {
    this.place = place;
    this.onChange();
  }

  #arrive(place: Place, entry: Entry): void {
    this.place = place;
    const hash = usableHash(addressOf(place));
    const isNew = entry === "new entry" && hash !== (location.hash || "#");
    try {
      history[isNew ? "pushState" : "replaceState"](place.own.id, "", hash);
    } catch {
      // Safari refuses more than 100 changes in a few seconds. The next one will catch up.
    }
  }
}

function isFree(address: Address): address is FreeAddress {
  return address.view === "explore" || address.view === "power-cut";
}

function withoutLines(address: Address): Address {
  if (address.view === "lesson") return { view: "lesson", name: address.name, step: address.step };
  return isFree(address) ? { view: address.view } : address;
}

/** With more lines than a link may have, the address keeps only the view. */
function usableHash(address: Address): string {
  const hash = hashOf(address);
  return ifPossible(() => readAddress(hash)) ? hash : hashOf(withoutLines(address));
}
