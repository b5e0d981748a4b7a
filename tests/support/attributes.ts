/** Values of extended attributes, spelled out as Linux gives them. */

import { Buffer } from "node:buffer";

export const fromHex = (digits) => Uint8Array.from(Buffer.from(digits.replace(/\s/g, ""), "hex"));

export const ACCESS = "system.posix_acl_access";
export const DEFAULT = "system.posix_acl_default";
export const LABEL = "security.selinux";
export const CAPABILITY = "security.capability";
/** `setcap cap_net_raw+ep` */
export const NET_RAW = fromHex("01000002 00200000 00000000 00000000 00000000");
/** `setfacl --set u::rw,u:1000:rwx,g::r,g:4:rx,m::rwx,o::-` */
export const ACL = fromHex(`02000000 01000600ffffffff 02000700e8030000 04000400ffffffff
  0800050004000000 10000700ffffffff 20000000ffffffff`);

/** Every attribute of a file, by name. A symlink gives its own. */
export function attributesAt(fs, path) {
  const options = { noDereference: true };
  const attributes = {};
  for (const name of fs.listAttributes(path, options)) {
    attributes[name] = fs.getAttribute(path, name, options);
  }
  return attributes;
}
