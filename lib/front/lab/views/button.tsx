/** A button that moves one step, and can run out of steps. */

import type { ComponentChildren, JSX } from "preact";

interface Props {
  isAtEnd: boolean;
  onClick(): void;
  children: ComponentChildren;
  class?: string;
  "aria-label"?: string;
}

/** It is never `disabled`, since a disabled button drops the keyboard's focus. */
export function StepButton({ isAtEnd, onClick, ...rest }: Props): JSX.Element {
  return (
    <button
      type="button"
      aria-disabled={isAtEnd}
      onClick={isAtEnd ? undefined : onClick}
      {...rest}
    />
  );
}
