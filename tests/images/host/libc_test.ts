/** Reading errno after a call into the C library. */

import assert from "node:assert/strict";
import { ERRNO, errno, keepingErrno } from "../../../lib/images/host/libc.ts";

/** Makes a call that fails with each of the numbers in turn. Returns the errno, and the tries. */
function failing(numbers, mostTries) {
  const cell = new Int32Array(1);
  const left = [...numbers];
  const failingCall = () => {
    cell[0] = left.shift();
    return -1;
  };
  assert.equal(keepingErrno(failingCall, cell, mostTries)(), -1);
  cell[0] = 0;
  return [errno(), numbers.length - left.length];
}

Deno.test("an errno that the engine has overwritten is asked for again, but not for ever", () => {
  const { EAGAIN, ENOENT } = ERRNO;
  assert.deepEqual(failing([ENOENT, EAGAIN]), [ENOENT, 1]);
  assert.deepEqual(failing([EAGAIN, ENOENT]), [ENOENT, 2]);
  assert.deepEqual(failing(Array(9).fill(EAGAIN)), [EAGAIN, 4]);
  assert.deepEqual(failing([EAGAIN, ENOENT], 1), [EAGAIN, 1]);
});
