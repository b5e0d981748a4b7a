# What the scripts of the mount's tests have in common. Each mounts at the folder m.

# `eventually COMMAND...` waits until the command succeeds. The test's time limit ends a vain wait.
eventually() {
  until "$@"; do
    sleep 0.02
  done
}

# This asks the kernel's list, since looking at the folder would wait for ufs.
is_mounted() {
  grep -qF " $PWD/m " /proc/self/mountinfo
}

is_mounted_or_over() {
  is_mounted || [ ! -e "/proc/$server" ]
}

# `start_mount ARGUMENTS...` runs `ufs mount m ARGUMENTS...` in the background, as process $server.
# bash would make it ignore Ctrl-C there.
start_mount() {
  env --default-signal ufs mount m "$@" &
  server=$!
  eventually is_mounted_or_over
}

# `stop_mount SIGNAL STATUS` ends that process. bash's own report of the signal is left out.
stop_mount() {
  local status=0
  {
    kill "-$1" "$server"
    wait "$server" || status=$?
  } 2>/dev/null
  exits "$2" sh -c "exit $status"
}

# `in_mount ARGUMENTS... <SCRIPT` runs a bash script as the COMMAND of a mount.
in_mount() {
  ufs mount m "$@" -- bash -euo pipefail -c "$(cat)"
}

# `is_clean IMAGE` asks e2fsck. With -n it exits with 0 after some complaints, so those are sought.
is_clean() {
  local report
  if report=$(e2fsck -fn "$1" 2>&1); then
    grep -v 'Optimize? no' <<<"$report" | grep -c '? no' >/dev/null || return 0
  fi
  echo "$report"
  return 1
}

# `describe FOLDER` prints all that a copy of a tree must keep.
describe() (
  cd "$1"
  find . -mindepth 1 -name lost+found -prune -o \
    -type d -printf '%p %M %U:%G %T@\n' -o -printf '%p %M %U:%G %T@ %n %s %l\n' | sort
  find . -type f -print0 | sort -z | xargs -0 md5sum
  find . -type f -print0 | sort -z | xargs -0 getfattr -d -m '^user\.|^system\.posix'
)
