/** Only the asynchronous streams of node:zlib work a piece at a time, so they get a thread. */

import { dropMessage, nextMessage, type Queue, sendAll, waitFor } from "../host/helper_thread.ts";

export type Codec = "zstd" | "unzstd" | "gunzip";

export async function runStream(input: Queue, output: Queue, codec: Codec): Promise<void> {
  const zlib = process.getBuiltinModule("node:zlib");
  const chunkSize = 1 << 18;
  const stream = codec === "zstd"
    ? zlib.createZstdCompress({ params: { [zlib.constants.ZSTD_c_checksumFlag]: 1 }, chunkSize })
    : zlib[codec === "gunzip" ? "createGunzip" : "createZstdDecompress"]({ chunkSize });
  let last: ArrayBuffer | undefined;
  stream.on("data", (bytes) => {
    // A buffer that the stream has left behind is freed at once. The collector lets 100 MiB pile up.
    if (last !== bytes.buffer && last?.byteLength === chunkSize) last.transfer(0);
    last = bytes.buffer;
    sendAll(output, "data", bytes);
  });
  const ended = new Promise((resolve, reject) => stream.on("end", resolve).on("error", reject));
  let given = 0;
  for (let next; (next = waitFor(input, nextMessage)!).kind === "data"; dropMessage(input)) {
    const bytes = next.bytes.slice();
    given += bytes.length;
    await Promise.race([ended, new Promise((resolve) => stream.write(bytes, resolve))]);
    bytes.buffer.transfer(0);
  }
  stream.end();
  await ended;
  // It stops without a word at zeros after a stream, though another may follow them.
  if (codec === "gunzip" && stream.bytesWritten !== given) throw new Error("it stopped early");
}
