/** The frame that the drawings of the mechanism share: a name, a note, and the drawing beside them. */

import type { ComponentChildren, JSX } from "preact";

interface Props {
  class: string;
  name: string;
  note?: ComponentChildren;
  children: ComponentChildren;
}

export function Drawing({ class: kind, name, note, children }: Props): JSX.Element {
  return (
    <div class={`drawing ${kind}`}>
      <h3>{name} {note && <small>{note}</small>}</h3>
      <div>{children}</div>
    </div>
  );
}
