/** Layouts that are put together by hand, for what umoci does not write. */

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { gzipSync, zstdCompressSync } from "node:zlib";
import { assertFailure, scratch, testWith } from "../../support/host.ts";

const OCI = "application/vnd.oci.image";
const hashOf = (bytes) => createHash("sha256").update(bytes).digest("hex");
const pathOf = ({ digest }) => `blobs/${digest.replace(":", "/")}`;

/** Starts the layout `oci`. Each of `tars` holds a file `name`, whose text is its key. */
async function newLayout(place) {
  await place.sh(`
    mkdir -p oci/blobs/sha256
    echo '{"imageLayoutVersion":"1.0.0"}' >oci/oci-layout
    for word in one two; do
      echo $word >name
      tar -b1 -cf $word.tar name
    done
  `);
  const [one, two] = ["one", "two"].map((word) => Deno.readFileSync(place.path(`${word}.tar`)));
  const save = (path, json) =>
    Deno.writeTextFileSync(place.path(`oci/${path}`), JSON.stringify(json));
  function blob(mediaType, contents) {
    const bytes = contents instanceof Uint8Array
      ? contents
      : new TextEncoder().encode(JSON.stringify(contents));
    const entry = { mediaType, digest: `sha256:${hashOf(bytes)}`, size: bytes.length };
    Deno.writeFileSync(place.path(`oci/${pathOf(entry)}`), bytes);
    return entry;
  }
  const config = (tars, architecture = "amd64") =>
    blob(`${OCI}.config.v1+json`, {
      os: "linux",
      architecture,
      rootfs: { type: "layers", diff_ids: tars.map((tar) => `sha256:${hashOf(tar)}`) },
    });
  const layer = (tar) => blob(`${OCI}.layer.v1.tar+gzip`, gzipSync(tar));
  const manifest = (config, layers) =>
    blob(`${OCI}.manifest.v1+json`, { schemaVersion: 2, config, layers });
  const image = (tars) => manifest(config(tars), tars.map(layer));
  const index = (...manifests) => save("index.json", { schemaVersion: 2, manifests });
  const nested = (...manifests) =>
    index(blob(`${OCI}.index.v1+json`, { schemaVersion: 2, manifests }));
  return { one, two, save, blob, config, layer, manifest, image, index, nested };
}

const build = (place, flags = "") =>
  place.sh(`
    ufs mkfs --container --from oci ${flags} 2>&1
    ufs cat name
  `);
const on = (entry, architecture, variant) => ({
  ...entry,
  platform: { os: "linux", architecture, variant },
});

testWith(["tar"], "layers that differ from diff_ids are refused, and nothing changes", async () => {
  using place = scratch();
  const { one, two, save, blob, config, layer, manifest, index } = await newLayout(place);
  await place.sh(`
    ufs mkfs
    cp disk old
  `);
  const right = config([one, two]);
  const packers = [
    layer,
    (tar) => blob(`${OCI}.layer.v1.tar`, tar),
    (tar) => blob(`${OCI}.layer.v1.tar+zstd`, zstdCompressSync(tar)),
    (tar) => blob(`${OCI}.layer.v1.tar+gzip`, Uint8Array.from([...gzipSync(tar), 1, 2, 3])),
  ];
  const wrongLists = [
    [],
    null,
    [layer(one), layer(one)],
    ...packers.map((pack) => [pack(two), pack(one)]),
  ];
  for (const layers of wrongLists) {
    index(manifest(right, layers));
    for (const command of [["mkfs", "--from"], ["import"]]) {
      assertFailure(await place.ufs([...command, "oci", "--container"]), /diff_ids.*save or build/);
    }
  }
  const listed = (tars) => [{ Config: pathOf(right), Layers: tars.map(layer).map(pathOf) }];
  save("manifest.json", listed([two, one]));
  assertFailure(await place.ufs(["import", "oci", "--container"]), /without index.json/);
  await place.sh("rm oci/index.json");
  assertFailure(await place.ufs(["import", "oci", "--container"]), /diff_ids.*save or build/);
  await place.sh("cmp disk old");
  save("manifest.json", listed([one, two]));
  assert.equal(await build(place), "two\n");
});

testWith(["tar"], "what is no usable image is passed over", async () => {
  using place = scratch();
  const { one, two, blob, config, layer, manifest, image, index } = await newLayout(place);
  const missing = (entry) => ({ ...entry, digest: `sha256:${hashOf("missing")}` });
  const statement = blob("application/vnd.in-toto+json", {});
  const others = [
    manifest(blob(`${OCI}.config.v1+json`, { os: "unknown", architecture: "unknown" }), [
      statement,
    ]),
    manifest(config([]), [statement]),
    manifest(blob("application/x-notes", Uint8Array.of(0xff)), [layer(two)]),
    manifest(missing(config([two])), [missing(layer(two))]),
    manifest(config([two], "arm64"), [missing(layer(two))]),
  ];
  for (const other of others) {
    index(other, image([one]));
    assert.equal(await build(place), "one\n");
  }
  for (const rival of [image([two]), manifest(config([two]), [missing(layer(two))])]) {
    index(rival, image([one]));
    assertFailure(await place.ufs(["import", "oci", "--container"]), /several images/);
  }
});

testWith(["tar", "skopeo"], "a platform's image is the one that skopeo takes", async () => {
  using place = scratch();
  const { one, two, image, nested } = await newLayout(place);
  const [first, second] = [image([one]), image([two])];
  const cases = [
    [on(first, "arm", "v7"), on(second, "arm", "v7")],
    [on(first, "arm64"), on(second, "arm")],
    [on(first, "arm"), on(second, "arm", "v6")],
    [on(first, "arm", "v8"), on(second, "arm", "v5")],
  ];
  for (const entries of cases) {
    nested(...entries);
    const expected = await place.sh(`
      rm -rf copy
      skopeo --insecure-policy --override-arch arm --override-variant v7 copy -q oci:oci dir:copy
      tar -xOf copy/$(grep -oE '[0-9a-f]{64}' copy/manifest.json | tail -1)
    `);
    assert.equal(await build(place, "--platform linux/arm/v7"), expected);
  }
});

testWith(["tar"], "an image may have more layers than a process has descriptors", async () => {
  using place = scratch();
  const { one, two, blob, config, manifest, image, index } = await newLayout(place);
  const padded = (_, i) => Uint8Array.from([...one, ...new Uint8Array(i)]);
  const many = image([...Array.from({ length: 150 }, padded), two]);
  // Each of these is large enough to get a thread, which has descriptors of its own.
  const large = new Uint8Array(2 ** 21);
  large.set(two);
  const packed = blob(`${OCI}.layer.v1.tar+zstd`, zstdCompressSync(large));
  const threaded = manifest(config(Array(10).fill(large)), Array(10).fill(packed));
  for (const entry of [many, threaded]) {
    index(entry);
    const printed = await place.sh(`
      ulimit -n 100
      ufs mkfs --container --from oci
      ufs cat name
    `);
    assert.equal(printed, "two\n");
  }
});

testWith(["gzip"], "what is no tar is refused before it fills the temporary folder", async () => {
  using place = scratch();
  const printed = await place.sh(`
    head -c 40M /dev/zero | gzip -1 >zeros.gz
    seq 999 | gzip | cat - zeros.gz >text.gz
    ufs mkfs
    ulimit -f 10000
    for file in text.gz zeros.gz; do
      exits 1 ufs import --container $file 2>&1
    done
  `);
  assert.match(printed, /^.*Not a tar archive\n.*Not a container image.*\n$/);
});
