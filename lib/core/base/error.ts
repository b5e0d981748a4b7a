/** The one error type of ufs. Its codes and default wording are those of Linux. */

/**
 * The wording of each code.
 * @internal
 */
const REASONS = {
  EACCES: "Permission denied",
  EBADF: "Bad file descriptor",
  EBUSY: "Device or resource busy",
  EEXIST: "File exists",
  EFBIG: "File too large",
  EILSEQ: "Name is not UTF-8",
  EINTR: "Interrupted",
  EINVAL: "Invalid argument",
  EIO: "Input/output error",
  EISDIR: "Is a directory",
  ELOOP: "Too many levels of symbolic links",
  EMEDIUMTYPE: "Not an ext2 file system",
  EMFILE: "Too many open files",
  EMLINK: "Too many links",
  ENAMETOOLONG: "File name too long",
  ENODATA: "No such attribute",
  ENOENT: "No such file or directory",
  ENOSPC: "No space left on device",
  ENOTDIR: "Not a directory",
  ENOTEMPTY: "Directory not empty",
  ENOTSUP: "Operation not supported",
  EPERM: "Operation not permitted",
  EPIPE: "Broken pipe",
  EROFS: "Read-only file system",
  ESTALE: "The current directory no longer exists",
  EUCLEAN: "The file system is damaged",
} as const;

/** What went wrong, as an errno name such as "ENOENT". Later releases may add codes. */
export type ErrorCode = keyof typeof REASONS;

/**
 * How advice spells what it wants the user to type.
 * @internal
 */
export interface Spelling {
  /** The whole command for these words. */
  ufs(words: string): string;
  /** The image's file. */
  file: string;
}

/** Advice that holds a command is a function, since only the caller knows which image it is. */
export type Advice = string | ((spelling: Spelling) => string);

const ANY_IMAGE: Spelling = { ufs: (words) => `ufs ${words}`, file: "FILE" };

/** What is longer than this is no path, but data that was given for one. */
const LONGEST_SUBJECT = 4095;

/**
 * Tells apart failures that share a code, where the caller must act differently.
 * @internal
 */
type Kind = "damaged journal" | "host is full" | "no image" | "not formatted" | "wrong runtime";

/**
 * What an error may say beyond its code.
 * @internal
 */
interface Details {
  kind?: Kind;
  path?: string;
  reason?: string;
  advice?: Advice;
}

/** Every failure of ufs. The message reads `path: reason; advice`. */
export class FsError extends Error {
  /** Always "FsError". */
  override readonly name = "FsError";
  /** What a program should test. The wording may change between releases. */
  readonly code: ErrorCode;
  /** The file that the failure is about, where there is one. */
  readonly path: string | undefined;
  /** The cause in words, without the path or the advice. */
  readonly reason: string;
  /** The next step, where there is one. */
  readonly advice: string | undefined;

  readonly #advice: Advice | undefined;
  readonly #kind: Kind | undefined;

  /** Without a `reason`, the error has the usual wording of its code. */
  constructor(code: ErrorCode, { path, reason = REASONS[code], advice, kind }: Details = {}) {
    const shown = path && path.length > LONGEST_SUBJECT ? `${path.slice(0, 40)}...` : path;
    const subject = shown === undefined ? "" : `${shown || "''"}: `;
    const step = typeof advice === "function" ? advice(ANY_IMAGE) : advice;
    super(subject + reason + (step ? `; ${step}` : ""));
    this.code = code;
    this.path = shown;
    this.reason = reason;
    this.advice = step;
    this.#advice = advice;
    this.#kind = kind;
  }

  /** Which failure it is, among those that share its code. */
  get kind(): Kind | undefined {
    return this.#kind;
  }

  /** The same failure, with some details changed. */
  with(changes: Details): FsError {
    const { path, reason, kind } = this;
    return new FsError(this.code, { path, reason, kind, advice: this.#advice, ...changes });
  }

  /** The same failure, with advice that is about one image. */
  spelledFor(spelling: Spelling): FsError {
    const advice = this.#advice;
    return typeof advice === "function" ? this.with({ advice: advice(spelling) }) : this;
  }
}

export function isErrorCode(text: string): text is ErrorCode {
  return Object.hasOwn(REASONS, text);
}

export function hasKind(error: unknown, ...kinds: Kind[]): boolean {
  return error instanceof FsError && error.kind !== undefined && kinds.includes(error.kind);
}

export function hasCode<Code extends ErrorCode>(
  error: unknown,
  ...codes: Code[]
): error is FsError & { code: Code } {
  return error instanceof FsError && codes.includes(error.code as Code);
}

/** The error for a structure on the disk that cannot be right. */
export function damaged(what: string): FsError {
  return new FsError("EUCLEAN", {
    reason: `Damaged image: ${what}`,
    advice: ({ ufs }) => `run \`${ufs("fsck")}\``,
  });
}

export function invalid(reason: string, path?: string): FsError {
  return new FsError("EINVAL", { reason, path });
}

/** Lower layers know inodes, not paths; the caller that knows the path adds it here. */
export function addPath(error: unknown, path: string): unknown {
  if (!(error instanceof FsError) || error.path !== undefined) return error;
  return error.with({ path });
}

/** Runs `work`, naming `path` in any failure that names no file yet. */
export function withErrorPath<T>(path: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw addPath(error, path);
  }
}

/** Runs work that is allowed to fail, and gives nothing if it does. A bug is still thrown. */
export function ifPossible<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof FsError) return undefined;
    throw error;
  }
}
