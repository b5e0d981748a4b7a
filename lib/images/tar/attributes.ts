/** Extended attributes and ACLs as pax records, in the forms of GNU tar and of libarchive. */

import { decode, encode } from "../../core/base/text.ts";
import { ACCESS_ACL, DEFAULT_ACL, packAcl, parseAcl } from "../ext4/attributes/acl.ts";
import { aclText, parseAclText } from "../ext4/attributes/acl_text.ts";
import { type Attributes, SELINUX_LABEL } from "../ext4/attributes/names.ts";
import type { Losses } from "./losses.ts";
import { badArchive } from "./header.ts";
import type { Member } from "./member.ts";
import type { Pax } from "./pax.ts";

/** After this comes the name, with `%` and `=` escaped as in a URL. The value is as it is. */
const PLAIN = "SCHILY.xattr.";
/** Here any byte of the name may be escaped, and the value is in base 64. */
const ENCODED = "LIBARCHIVE.xattr.";
/** `tar --selinux` leaves out the zero byte that ends a label. */
const LABEL = "RHT.security.selinux";
const ACL_KEYS = new Map([[ACCESS_ACL, "SCHILY.acl.access"], [DEFAULT_ACL, "SCHILY.acl.default"]]);
const NFS4_ACL = "SCHILY.acl.ace";

/** An ACL goes in twice: `tar --acls` and bsdtar read the text, and other tools the attribute. */
export function attributeRecords(attributes: Attributes): Pax {
  const pax: Pax = new Map();
  for (const [name, value] of attributes) {
    const aclKey = ACL_KEYS.get(name);
    if (aclKey) pax.set(aclKey, aclText(parseAcl(value, "calls")!));
    // bsdtar undoes no escapes here, so there are as few as can be.
    pax.set(PLAIN + name.replace(/%(?=25|3D)|=/g, encodeURIComponent), decode(value));
  }
  return pax;
}

export function addAttributes(member: Member, pax: Pax, losses: Losses): void {
  if (pax.size === 0 || member.type === "hardlink") return;
  const attributes = attributesIn(pax);
  for (const [name, key] of ACL_KEYS) {
    const text = pax.get(key);
    // The attribute is preferred: it has numbers where the text may have only names.
    if (!text || attributes.has(name)) continue;
    let hasNames = false;
    const rules = parseAclText(text, (): undefined => {
      hasNames = true;
    });
    if (!rules) losses.note("ACLs that cannot be read", member.path);
    else if (hasNames) member.namedAcls = new Map(member.namedAcls).set(name, text);
    else attributes.set(name, packAcl(rules, "calls"));
  }
  if (pax.get(NFS4_ACL)) losses.note("NFSv4 ACLs", member.path);
  if (attributes.size > 0) member.attributes = attributes;
}

function attributesIn(pax: Pax): Attributes {
  const attributes: Attributes = new Map();
  const label = pax.get(LABEL);
  if (label) attributes.set(SELINUX_LABEL, encode(label.replace(/\0?$/, "\0")));
  for (const [key, value] of pax) {
    if (key.startsWith(ENCODED)) {
      attributes.set(unescaped(key.slice(ENCODED.length), /%([\da-f]{2})/gi), fromBase64(value));
    } else if (key.startsWith(PLAIN) && !pax.has(ENCODED + key.slice(PLAIN.length))) {
      attributes.set(unescaped(key.slice(PLAIN.length), /%(25|3D)/g), encode(value));
    }
  }
  return attributes;
}

/** An escape stands for a byte, which may be only a part of a character. */
function unescaped(name: string, escape: RegExp): string {
  const escaped = Array.from(encode(name), (byte) => String.fromCharCode(byte)).join("");
  const plain = escaped.replace(escape, (_, hex) => String.fromCharCode(parseInt(hex, 16)));
  return decode(bytesOf(plain));
}

function fromBase64(text: string): Uint8Array {
  try {
    return bytesOf(atob(text));
  } catch {
    throw badArchive("an attribute's value is not in base 64");
  }
}

/** Each letter stands for one byte. */
function bytesOf(letters: string): Uint8Array {
  return Uint8Array.from(letters, (letter) => letter.charCodeAt(0));
}
