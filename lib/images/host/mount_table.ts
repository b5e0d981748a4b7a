/** What Linux has mounted, and where. */

export interface MountEntry {
  /** The file system's device number, as MAJOR:MINOR. */
  device: string;
  folder: string;
  type: string;
  source: string;
}

/** Empty on other systems, and without the permission to look. */
export function mountTable(): MountEntry[] {
  try {
    return Deno.readTextFileSync("/proc/self/mountinfo").trim().split("\n").map(entryIn);
  } catch {
    return [];
  }
}

/** The folder at which `ufs mount` is serving an image, if it is. */
export function whereMounted(imagePath: string | undefined): string | undefined {
  const ours = mountTable().filter(({ type }) => type === "fuse.ufs");
  return ours.find(({ source }) => imagePath && source === Deno.realPathSync(imagePath))?.folder;
}

/** The third field is the device, and the fifth the folder. The others follow a lone dash. */
function entryIn(line: string): MountEntry {
  const fields = line.split(" ").map(withoutEscapes);
  const dash = fields.indexOf("-", 6);
  return { device: fields[2], folder: fields[4], type: fields[dash + 1], source: fields[dash + 2] };
}

/** Blanks and backslashes are written in octal. */
function withoutEscapes(field: string): string {
  return field.replace(/\\([0-7]{3})/g, (_, octal) => String.fromCharCode(parseInt(octal, 8)));
}
