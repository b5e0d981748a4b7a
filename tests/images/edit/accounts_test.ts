/** Names of users and groups, from the image's own /etc. */

import { testScript } from "../../support/host.ts";

testScript(
  [],
  "--owner takes the names of the image's own accounts",
  `
    mkdir -p s/etc
    echo pi:x:1234:1235:: > s/etc/passwd
    echo pi:x:1235: > s/etc/group
    touch f
    ufs mkfs --from s --owner pi:pi
    ufs put --owner pi:pi f f
    tar -c f | ufs import --owner pi: - d
    ufs ls -l etc/passwd f d/f | cut -d' ' -f3,4
    exits 1 ufs put --owner no f g
  `,
  /^(1234 1235\n){3}.*No user 'no' in the image's \/etc\/passwd\n$/,
);
