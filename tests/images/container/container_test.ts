/** `--container`, judged by `umoci unpack`. */

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { MAKE_LAYOUT } from "../../support/containers.ts";
import { assertClean } from "../../support/e2fs.ts";
import { assertFailure, scratch, SLOW, testWith } from "../../support/host.ts";

const TOOLS = ["umoci", "skopeo", "e2fsck"];
const listing = (folder) => `
  cd ${folder}
  rm -df lost+found
  find . -mindepth 1 -printf '%p %y %m %n %l\n' | sort
  find . -type f | sort | xargs md5sum
`;

testWith(
  [SLOW, ...TOOLS],
  "every form of a container image gives the tree that umoci unpacks",
  async () => {
    using place = scratch();
    await place.sh(`
      ${MAKE_LAYOUT}
      umoci unpack --rootless --image oci:v2 truth
      copy() {
        skopeo --insecure-policy --tmpdir . copy -q "$@"
      }
      copy oci:oci:v2 oci-archive:oci.tar:v2
      copy oci:oci:v2 docker-archive:docker.tar:app:v2
      copy --dest-compress-format zstd oci:oci:v2 oci:zstd:v2
      gzip -k docker.tar
      copy --dest-oci-accept-uncompressed-layers docker-archive:docker.tar oci:plain:v2
      mkdir docker
      tar -C docker -xf docker.tar
    `);
    const expected = await place.sh(listing("truth/rootfs"));
    const tree = () =>
      place.sh(`
        rm -rf out
        ufs get / out
        ${listing("out")}
      `);
    const sources = [
      "oci --tag v2",
      "oci.tar",
      "docker.tar --tag app:v2",
      "zstd",
      "plain",
      "docker",
      "- <docker.tar.gz",
    ];
    for (const source of sources) {
      assert.equal(await place.sh(`ufs mkfs -t ext4 --container --from ${source} 2>&1`), "");
      assert.equal(await tree(), expected, source);
      assertClean(place.disk);
      await place.sh(`
        exits 1 grep -aq SECRET disk
        (($(stat -c %s disk) < 5000000))
      `);
    }
    await place.sh(`
      ufs mkfs -f --size 20M
      ufs import --container oci --tag v2 --exclude '.*'
    `);
    assert.equal(await tree(), expected);
    for (const source of ["oci", "oci.tar", "docker.tar"]) {
      assert.match(await place.sh(`ufs mkfs --from ${source} 2>&1`), /^ufs: .*--container.*\n$/);
    }
  },
);

testWith(
  TOOLS,
  "a choice, or what is wrong with a layout, is named, and nothing changes",
  async () => {
    using place = scratch();
    await place.sh(`
      ${MAKE_LAYOUT}
      ufs mkfs --size 20M
      cp disk old
    `);
    const read = (path) => JSON.parse(Deno.readTextFileSync(place.path(path)));
    const blob = ({ digest }) => `blobs/${digest.replace(":", "/")}`;
    function add(text) {
      const entry = { digest: `sha256:${createHash("sha256").update(text).digest("hex")}` };
      Deno.writeTextFileSync(place.path(`oci/${blob(entry)}`), text);
      return entry;
    }
    const [v1, v2] = read("oci/index.json").manifests;
    const layer = blob(read(`oci/${blob(v2)}`).layers[2]);
    const platforms = add(JSON.stringify({
      manifests: [
        { ...add("<note/>"), mediaType: "application/xml" },
        { ...v1, platform: { os: "linux", architecture: "arm", variant: "v7" } },
        { ...v2, platform: { os: "linux", architecture: "arm64" } },
      ],
    }));
    const index = (entry) => `echo '${JSON.stringify({ manifests: [entry] })}' >index.json`;
    const cases = [
      ["true", "", /several images: v1 \(linux.*, v2 /],
      ["true", "--tag v3", /no image for v3, only: v1/],
      [index(platforms), "", /several images: .*linux\/arm\/v7.*linux\/arm64/],
      [`rm ${layer}`, "--tag v2", /blobs.* is missing/],
      [`echo >>${layer}`, "--tag v2", /does not match its digest/],
      [`ln -sf ../../../oci/${layer} ${layer}`, "--tag v2", /leads out of it/],
      [index({ digest: "sha256:../../../disk" }), "", /is not a digest/],
      [index(add("{")), "", /is not JSON/],
      ["truncate -s 1G index.json", "", /index.json has 1 GiB/],
      [
        `
          rm index.json
          echo '[{"Config":"../disk"}]' >manifest.json
        `,
        "",
        /leads out of it/,
      ],
      ["rm index.json", "", /Not a container image/],
    ];
    for (const [damage, flags, pattern] of cases) {
      await place.sh(`
        rm -rf bad
        cp -a oci bad
        chmod -R u+w bad
        cd bad
        ${damage}
      `);
      for (const command of ["mkfs --from", "import"]) {
        assertFailure(
          await place.ufs(`${command} bad --container ${flags}`.trim().split(" ")),
          pattern,
        );
      }
    }
    await place.sh(`
      cmp disk old
      (
        cd oci
        ${index(platforms)}
      )
    `);
    assert.equal(
      await place.sh(`
        ufs mkfs --from oci --container --platform linux/arm
        ufs ls old
      `),
      "deep\n",
    );
    assert.equal(
      await place.sh(
        `
          ufs mkfs --from oci --container --platform linux/arm64/v8 --exclude etc
          ufs cat old twin
        `,
      ),
      "file\none\n",
    );
  },
);

testWith(TOOLS, "symlinks lead to the container's own root, wherever that is put", async () => {
  using place = scratch();
  await place.sh(`
    umoci init --layout oci
    umoci new --image oci:v
    mkdir -p 1/{run/tree,var} 2/{var/run,up,loose}
    touch 1/run/{old,tree/leaf}
    ln -s /run 1/var/run
    ln -s ../../run 1/up
    ln -s /nowhere/deep 1/loose
    touch 2/var/run/{pid,.wh.old,tree} 2/up/more 2/loose/f
    tar -C 1 -cf 1.tar .
    (
      cd 2
      find . -type f | tar -cf ../2.tar -T -
    )
    for n in 1 2; do
      umoci raw add-layer --image oci:v $n.tar
    done
    umoci unpack --rootless --image oci:v truth
    ufs mkfs
    ufs mkdir -p /run/tree
    ufs write /run/old ours
    ufs import --container oci /r
    ufs get /r out
    ufs -i whole mkfs --container --from oci
    ufs -i whole get / all
  `);
  const expected = await place.sh(listing("truth/rootfs"));
  assert.equal(await place.sh(listing("out")), expected);
  assert.equal(await place.sh(listing("all")), expected);
  assert.equal(await place.sh("ufs ls /run"), "old\ntree\n");
  await place.sh("skopeo --insecure-policy copy -q oci:oci:v dir:plain");
  assert.match(
    await place.sh("exits 1 ufs import --container plain 2>&1"),
    /skopeo's dir: format.*oci:/,
  );
});
