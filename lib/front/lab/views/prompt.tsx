/** The line being typed, with its history and completion. */

import type { JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { printable } from "../../../images/host/quoting.ts";
import type { Machine } from "../machine.ts";
import { abridged } from "./choice.ts";

interface Props {
  machine: Machine;
  run(text: string): void;
}

export function Prompt({ machine, run }: Props): JSX.Element {
  const [choices, setChoices] = useState<string[]>([]);
  const linesBack = useRef(0);
  const lastKey = useRef("");
  const field = useRef<HTMLInputElement>(null);
  // Unlike `autofocus`, this leaves a lesson its focus, and a phone at the top of the page.
  useLayoutEffect(() => {
    if (document.activeElement === document.body) field.current!.focus({ preventScroll: true });
  }, []);

  /** Goes back through the earlier lines, or forward again to an empty one. */
  function recall(distance: number): string {
    const lines = machine.snapshots.map(({ line }) => line).filter(Boolean);
    linesBack.current = Math.max(0, Math.min(lines.length, linesBack.current + distance));
    return lines[lines.length - linesBack.current] ?? "";
  }

  function onKeyDown(event: KeyboardEvent): void {
    const input = event.target as HTMLInputElement;
    // On an empty line, or after Escape, Tab leaves the shell as it leaves any other field.
    const mayComplete = input.value !== "" && lastKey.current !== "Escape";
    lastKey.current = event.key;
    if (event.key === "Enter") {
      run(input.value);
      input.value = "";
      linesBack.current = 0;
      setChoices([]);
    } else if (event.key === "ArrowUp" || event.key === "ArrowDown") {
      input.value = recall(event.key === "ArrowUp" ? 1 : -1);
    } else if (event.key === "Tab" && !event.shiftKey && mayComplete) {
      const completed = machine.complete(input.value);
      input.value = completed.line;
      setChoices(completed.choices);
    } else return;
    event.preventDefault();
  }

  /** Pasted text of several lines runs at once. */
  function onPaste(event: ClipboardEvent): void {
    const text = event.clipboardData?.getData("text") ?? "";
    const input = event.target as HTMLInputElement;
    if (!/[\r\n]/.test(text)) return;
    event.preventDefault();
    run(input.value + text);
    input.value = "";
  }

  return (
    <>
      {choices.length > 0 && (
        <p class="hint">
          {choices.slice(0, 40).map(abridged).join("  ")}
          {choices.length > 40 && " …"}
        </p>
      )}
      <label class="prompt">
        <span>ufs:{printable(machine.last.directory.path)}&gt;</span>
        <input
          ref={field}
          aria-label="Command"
          autocomplete="off"
          autocapitalize="off"
          spellcheck={false}
          enterkeyhint="go"
          onKeyDown={onKeyDown}
          onPaste={onPaste}
        />
      </label>
    </>
  );
}
