/** The least that any Deno program must do to build an image: read each file into one synced file. */

const [tree] = Deno.args, buffer = new Uint8Array(2 ** 21), output = Deno.createSync("bare");
let used = 0;

function flush() {
  for (let done = 0; done < used;) done += output.writeSync(buffer.subarray(done, used));
  used = 0;
}

function copy(folder) {
  for (const { name, isDirectory } of Deno.readDirSync(folder)) {
    const path = `${folder}/${name}`, { size } = Deno.lstatSync(path);
    if (isDirectory) copy(path);
    else {
      using file = Deno.openSync(path);
      for (let left = size; left > 0;) {
        const count = file.readSync(buffer.subarray(used));
        left -= count;
        used += Math.ceil(count / 4096) * 4096;
        if (used >= buffer.length / 2) flush();
      }
    }
  }
}

copy(tree);
flush();
output.syncDataSync();
