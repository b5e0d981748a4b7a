/** The shell, and beside it the pictures of its disk. */

import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Volume } from "../../../core/ext2/volume.ts";
import { type Bench, showing } from "../bench.ts";
import type { Navigation } from "../navigation.ts";
import type { Choice } from "./choice.ts";
import { ChangesView } from "./lines.tsx";
import { Pictures } from "./pictures.tsx";
import type { CutState } from "./power_cut.tsx";
import { ShellView } from "./shell.tsx";

const NOTHING: Choice = {};

interface Props {
  navigation: Navigation;
  bench: Bench;
  /** The file system once the line that is shown has run, if it can be read. */
  whole: Volume | undefined;
  power: CutState | undefined;
}

export function BenchView({ navigation, bench, whole, power }: Props): JSX.Element {
  const { page } = navigation.place;
  const { id, machine, snapshot } = bench;
  // What was chosen on one disk means nothing on another.
  const [chosen, setChosen] = useState({ id, choice: NOTHING });
  return (
    <main class={power ? "bench cutting" : "bench"} hidden={"number" in page}>
      <div>
        <ShellView
          machine={machine}
          snapshot={snapshot}
          hasSuggestions={bench.lines !== undefined}
          show={(snapshot) => navigation.move((bench) => showing(bench, snapshot))}
          run={(text) => navigation.run(text)}
        />
        <ChangesView snapshot={snapshot} />
      </div>
      {whole
        ? (
          <Pictures
            snapshot={snapshot}
            whole={whole}
            power={power}
            showsStructure={!power && !("number" in page)}
            chosen={chosen.id === id ? chosen.choice : NOTHING}
            choose={(choice) => setChosen({ id, choice })}
          />
        )
        : (
          <section>
            This disk cannot be read. Try <code>fsck</code> or <code>mkfs</code>.
          </section>
        )}
    </main>
  );
}
