# `exits STATUS COMMAND...` runs the command, and ends the script unless it exits with that status.
# Every test's bash reads this file. A negation would not do: `bash -e` ignores what it gives.
exits() {
  local wanted=$1
  local status=0
  shift
  "$@" || status=$?
  if [ "$status" != "$wanted" ]; then
    echo "exit status $status instead of $wanted: $*" >&2
    exit 99
  fi
}
