/** The top of the page: the tabs, and the buttons for files and links. */

import type { JSX } from "preact";
import type { View } from "../address.ts";
import type { PagedFile } from "../storage.ts";

export type Tab = Exclude<View, "lesson">;

const TABS: [Tab, label: string][] = [
  ["lessons", "Lessons"],
  ["explore", "Explore"],
  ["power-cut", "Power cut"],
  ["predict", "Predict"],
  ["exercise", "Exercises"],
];

interface Props {
  tab: Tab;
  openTab(tab: Tab): void;
  openFile(file: File): void;
  /** What can be saved, by name. A disk is made only when it is asked for. */
  disks: Record<string, () => PagedFile>;
  save(disk: () => PagedFile): void;
  makeLink(): void;
}

export function Header({ tab, openTab, openFile, disks, save, makeLink }: Props): JSX.Element {
  function takeFile(input: HTMLInputElement): void {
    const file = input.files?.[0];
    // Otherwise, choosing the same file again would not count as a change.
    input.value = "";
    if (file) openFile(file);
  }

  return (
    <header>
      <h1>ufs lab</h1>
      <nav aria-label="Views">
        {TABS.map(([name, label]) => (
          <button
            type="button"
            key={name}
            aria-current={tab === name}
            onClick={() => openTab(name)}
          >
            {label}
          </button>
        ))}
      </nav>
      <div class="files">
        <label class="button">
          Open image<input type="file" onChange={(event) => takeFile(event.currentTarget)} />
        </label>
        {Object.entries(disks).map(([name, disk]) => (
          <button
            type="button"
            key={name}
            onClick={() => save(disk)}
          >
            Save {name}
          </button>
        ))}
        <button type="button" onClick={makeLink}>Make link</button>
      </div>
    </header>
  );
}
