/** Tab completion for the user's shell. Its script hands the line back to ufs, as plain text. */

import { finish } from "../../../core/base/steps.ts";
import { Image } from "../../../images/session/image.ts";
import { Session } from "../../../images/session/session.ts";
import { command, UsageError } from "../command.ts";

/** The exit status that asks the shell to complete a file of the host itself. */
const HOST_FILE_STATUS = 3;

const SCRIPTS: Record<string, string> = {
  bash: `_ufs() {
  local program=$1 reply rests
  [[ $program == "~/"* ]] && program=$HOME/\${program:2}
  COMPREPLY=()
  rests=$("$program" __complete --rest -- "\${COMP_LINE:0:COMP_POINT}" 2>/dev/null)
  [[ $? == ${HOST_FILE_STATUS} ]] && compopt -o default
  while IFS= read -r reply; do
    [[ $reply ]] && COMPREPLY+=("$2\${reply:1}")
  done <<<"$rests"
  [[ \${COMPREPLY[0]-} == */ ]] && compopt -o nospace
  return 0
}
complete -F _ufs ufs
`,
  zsh: `#compdef ufs
_ufs() {
  local -a found
  local program=\${\${(Q)words[1]}/#\\~\\//$HOME/} replies outcome
  replies=$($program __complete -- "\${words[1,CURRENT-1]} $QIPREFIX$PREFIX" 2>/dev/null)
  outcome=$?
  found=(\${(f)replies})
  compadd -S '' -- \${(M)found:#*/}
  compadd -- \${found:#*/}
  (( outcome == ${HOST_FILE_STATUS} )) && _files
  (( compstate[nmatches] > 0 ))
}
if [[ $funcstack[1] == _ufs ]]; then _ufs "$@"; else compdef _ufs ufs; fi
`,
  fish: `function __ufs_complete
    set -l program (string replace -r '^~/' -- $HOME/ (commandline -opc)[1])
    $program __complete -- (commandline -cp | string collect) 2>/dev/null
    test $status = ${HOST_FILE_STATUS}; and __fish_complete_path (commandline -ct)
end
complete -c ufs -f -a '(__ufs_complete)'
`,
};

export const completions = command({
  brief: "Print the script for Tab completion in your shell",
  operands: [Object.keys(SCRIPTS).join("|")],
  details: "In bash, or in zsh after compinit: source <(ufs completions SHELL)\n" +
    "In fish: ufs completions fish | source",
  example: "ufs completions bash >> ~/.bashrc",
  run({ output }, [shell]): void {
    if (!Object.hasOwn(SCRIPTS, shell)) throw new UsageError(`'${shell}' is not bash, zsh or fish`);
    output.print(SCRIPTS[shell]);
  },
});

export const complete = command({
  brief: "What the scripts of `ufs completions` call",
  operands: ["LINE"],
  flags: { rest: { brief: "Print a + and what is left to type, quoted for bash" } },
  example: "ufs __complete 'ufs cat do'",
  isHidden: true,
  async run({ runner, output, commands }, [line], flags): Promise<number> {
    const { ALL_FORMATS: formats, propose, readTypedLine } = await import("../on_demand.ts");
    const { words: [_program, ...words], restOf, openQuote } = readTypedLine(line);
    let session: Session | undefined;
    const open = (name?: string, partition?: string): Session => {
      const image = Image.onHost(name ? withHome(name) : runner.session.image.label, partition);
      session = new Session(image, { usesStoredDirectory: true, wait: 0, formats });
      return session;
    };
    try {
      const { candidates, takesHostFile } = propose(words.length > 0 ? words : [""], commands, {
        mount: (name, partition) => open(name, partition).mountNow("read"),
        partitions: (name) => finish(open(name).partitions("read")),
      });
      for (const candidate of candidates) {
        const rest = restOf(candidate);
        if (!flags.rest) output.line(candidate);
        else if (rest !== undefined) output.line(`+${closed(rest, openQuote)}`);
      }
      return takesHostFile ? HOST_FILE_STATUS : 0;
    } finally {
      session?.close();
    }
  },
});

/** bash closes an open quote itself, unless the word ends in that very character. */
function closed(rest: string, openQuote: string): string {
  return openQuote !== "" && rest.endsWith(openQuote) ? rest + openQuote : rest;
}

function withHome(path: string): string {
  return path.startsWith("~/") ? `${Deno.env.get("HOME") ?? "~"}${path.slice(1)}` : path;
}
