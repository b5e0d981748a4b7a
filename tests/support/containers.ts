/** A script that has umoci make the layout `oci`: `v1` has one layer, and `v2` has three. */
export const MAKE_LAYOUT = `
  umoci init --layout oci
  umoci new --image oci:v1
  umoci unpack --rootless --image oci:v1 bundle
  root=bundle/rootfs
  repack() {
    umoci repack --refresh-bundle --image "oci:$1" bundle
  }
  mkdir -p $root/{etc,old/deep}
  yes SECRET | head -c 9000000 >$root/old/deep/key || true
  echo one >$root/etc/version
  ln $root/etc/version $root/twin
  ln -s etc $root/link
  repack v1
  rm -r $root/old $root/link
  mkdir $root/link
  echo file >$root/old
  repack v2
  seq 999 >$root/link/new
  chmod 750 $root/etc
  repack v2
`;
