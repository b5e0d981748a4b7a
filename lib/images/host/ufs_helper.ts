/**
 * The helper thread's program: it does one job, and ends. Every bundle of ufs has this module
 * beside it as ufs_helper.js, a name that no file of another program is likely to have.
 */

import { encode } from "../../core/base/text.ts";
import { makeFiles } from "./file_maker.ts";
import { canCallLibc } from "./libc.ts";
import { MessageQueue, type QueueMemory } from "./message_queue.ts";
import { walkAhead } from "./scout.ts";
import { deflatePieces, runCodec } from "./zlib.ts";

/** A job takes the caller's messages, and gives those to send back. */
type Job = (input: MessageQueue) => Iterable<Uint8Array>;

const JOBS = {
  walkAhead: (input) => withLibc(walkAhead(input)),
  makeFiles: (input) => withLibc(makeFiles(input)),
  deflatePieces,
  gunzip: (input) => runCodec("gunzip", input, Error),
  zstd: (input) => runCodec("zstd", input, Error),
  unzstd: (input) => runCodec("unzstd", input, Error),
} satisfies Record<string, Job>;

export type JobName = keyof typeof JOBS;

export interface Request {
  job: JobName;
  input: QueueMemory;
  output: QueueMemory;
}

/** Each thread loads the C library for itself. If this one cannot, it never reports as ready. */
function withLibc(answers: Iterable<Uint8Array>): Iterable<Uint8Array> {
  if (!canCallLibc()) throw new Error("it cannot call the C library");
  return answers;
}

function serve(request: Request): void {
  const output = new MessageQueue(request.output);
  try {
    const answers = JOBS[request.job](new MessageQueue(request.input));
    output.send("ready");
    for (const answer of answers) output.send("data", answer);
    output.send("end");
  } catch (error) {
    if (output.isClosed) return;
    output.send("failure", encode(error instanceof Error ? error.message : String(error)));
  }
}

addEventListener("message", (event) => serve((event as MessageEvent<Request>).data));
