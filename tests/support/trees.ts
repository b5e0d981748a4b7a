/** Host trees to copy, and a description of a tree by the host's own tools. */

import { seeded } from "./random.ts";

/** Makes `tree`, with each thing that a Unix tree can have and an ordinary user can make. */
export const MAKE_TREE = `
  mkdir -p tree/{empty,locked/inner,sticky,"with space"}
  cd tree
  echo text > plain
  : > nothing
  echo hidden > .dot
  echo é > café
  echo colon > a:b
  head -c 3000000 /dev/urandom > large
  echo deep > locked/inner/file
  ln plain second
  ln plain "with space/third"
  ln -s plain near
  ln -s /no/where dangling
  ln -s $(printf 't%.0s' {1..150}) far
  long=$(printf 'n%.0s' {1..120})
  mkdir $long
  echo long > $long/$long
  ln $long/$long z-link
  truncate -s 30M sparse
  for i in $(seq 30); do
    echo mark$i | dd of=sparse bs=900K seek=$i conv=notrunc status=none
  done
  if [ $(id -u) = 0 ]; then
    chown 70000:123 large
    chown -h 5:6 near
  fi
  chmod 4755 plain
  chmod 2750 empty
  chmod 1777 sticky
  chmod 444 locked/inner/file
  find . -exec touch -h -d @1500000000 {} +
  touch -d @1234567890 large locked
  chmod 555 locked/inner locked
  cd ..
`;

/** Makes `t`, whose names are hard for patterns: hidden ones, and ones with special letters. */
export const MAKE_NAMES = `
  mkdir -p t/{a/b,a/.hidden,c}
  cd t
  touch a/{x.log,y.log,z.txt,b/deep.log,.dot.log,.hidden/h.log}
  touch 'c/(1).txt' 'c/a+b' 'c/{x}' 'c/[' c/é c/A
  ln -s a link
  ln -s none dangling
  head -c 9000 /dev/urandom > c/big
  ln c/big c/twin
  cd ..
`;

/** Names, types, modes, owners, links, times, targets and contents. */
export function describe(place, directory) {
  return place.sh(`
    cd ${directory}
    find . -printf '%p %y %m %U:%G %n %Ts %l\\n' | sort | cat -v
    find . -type f -print0 | sort -z | xargs -0r cksum | cat -v
  `);
}

export function makeRandomTree(root, seed, count) {
  const random = seeded(seed);
  const directories = [root];
  Deno.mkdirSync(root);
  for (let i = 0; i < count; i++) {
    const parent = random.pick(directories.filter((path) => path.length < 2000));
    const name = `${i}-`.padEnd(random.pick([3, 12, 200]), "n");
    const path = `${parent}/${name}`;
    const kind = random.below(12);
    if (kind === 0) {
      Deno.mkdirSync(path);
      directories.push(path);
    } else if (kind === 1) {
      const target = "t".repeat(1 + random.below(200));
      Deno.symlinkSync(target, path);
    } else {
      const size = random.below(random.pick([2, 1500, 30_000]));
      Deno.writeFileSync(path, random.bytes(size));
    }
  }
}
