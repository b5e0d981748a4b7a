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

/** A single file can be mounted too, as by `docker run -v`. Nothing can be renamed over it. */
export function isMountPoint(path: string): boolean {
  const whole = wholePath(path);
  return mountTable().some(({ folder }) => folder === whole);
}

/** The folder at which `ufs mount` is serving an image, if it is. */
export function whereMounted(imagePath: string | undefined): string | undefined {
  const ours = mountTable().filter(({ type }) => type === "fuse.ufs");
  if (!imagePath || ours.length === 0) return undefined;
  const whole = wholePath(imagePath);
  return ours.find(({ source }) => source === whole)?.folder;
}

/** The path as the table spells it. Deno cannot give one that is not UTF-8. */
function wholePath(path: string): string | undefined {
  try {
    return Deno.realPathSync(path);
  } catch {
    return undefined;
  }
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
