/** How an image is named: `FILE`, `FILE?offset=BYTES` or `FILE?partition=P`. */

import { invalid } from "../../core/base/error.ts";
import { parseSize } from "../../core/base/size.ts";
import { lstatIfExists, notAFile, statIfExists } from "../host/host_folder.ts";
import { kernelPath } from "../host/path.ts";

const NAME_WITH_OPTION = /^(.*?)\?(offset|partition)=([^?]*)$/s;
const SOMETHING_LIKE_AN_OPTION = /\?(\w+=[^/]*|offset|partition)$/i;

/** Which part of the file is meant. With neither, what the file holds decides. */
export interface Choice {
  offset?: number;
  /** Its number, its name or its label. */
  partition?: string;
}

interface ImageName {
  file: string;
  choice: Choice;
  /** The whole choice in one word, for messages. */
  label: string;
}

/** `partition` is the value of the flag --partition. */
export function parseImageName(spelled: string, partition: string | undefined): ImageName {
  const { file, key, value } = splitOffOption(spelled);
  if (file === "") throw invalid("The image's name is empty");
  if (partition === "" || (key === "partition" && value === "")) {
    throw invalid("The partition's name is empty", spelled);
  }
  if (key && partition !== undefined) {
    throw invalid(`It has ?${key}= already, so --partition cannot choose too`, spelled);
  }
  if (file === "-" && !lstatIfExists(file)) throw notAFile(file);
  // A slip in an option must not become the name of a new file.
  if (SOMETHING_LIKE_AN_OPTION.test(file) && !statIfExists(kernelPath(file))) {
    throw invalid("No such file, and the only options are ?partition=P and ?offset=BYTES", spelled);
  }
  if (key === "offset") return { file, choice: { offset: parseSize(value!) }, label: spelled };
  const label = partition === undefined ? spelled : `${file}?partition=${partition}`;
  return { file, choice: { partition: value ?? partition }, label };
}

/** What looks like an option may also be a part of a folder's name, or of a file that exists. */
function splitOffOption(spelled: string): { file: string; key?: string; value?: string } {
  const [, file, key, value] = NAME_WITH_OPTION.exec(spelled) ?? [];
  if (key === "offset" && !value.includes("/")) return { file, key, value };
  if (key === "partition" && !lstatIfExists(kernelPath(spelled))) return { file, key, value };
  return { file: spelled };
}
