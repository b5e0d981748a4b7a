/** What follows the `#` of the page's address: the view, and the place in it. It is not trusted. */

import { invalid } from "../../core/base/error.ts";
import { LARGEST_EXERCISE } from "./exercises.ts";
import { linesIn } from "./input.ts";

const LONGEST_LINK = 50_000;

/** The views that show one question of many, chosen by its number. */
export type QuestionView = "exercise" | "predict";

/** The views of the disk that is the user's own. */
export type FreeView = "explore" | "power-cut";

export interface FreeAddress {
  view: FreeView;
  /** What to run on the lab's first disk. Without them, the disk in the page stays. */
  lines?: string[];
  /** The line that is shown, if it is not the last. */
  step?: number;
  /** How many of that line's writes are done when the power fails. */
  cut?: number;
}

export interface LessonAddress {
  view: "lesson";
  name: string;
  step: number;
  /** What was run since the step began. */
  lines?: string[];
  /** The line that is shown, if it is not the last. */
  line?: number;
  cut?: number;
}

export type Address =
  | { view: "lessons" }
  | { view: QuestionView; number: number }
  | FreeAddress
  | LessonAddress;

export type View = Address["view"];

/** Throws, with the cause, unless the address has one of the forms that `hashOf` writes. */
export function readAddress(hash: string): Address {
  if (hash.length <= 1) return { view: "lessons" };
  if (hash.length > LONGEST_LINK) {
    throw invalid(`The link is too long: it may have ${LONGEST_LINK} characters`);
  }
  // Any other & belongs to a line.
  const parts = hash.slice(1).split(/&(?=(?:view|step|line|cut|run)=)/);
  const fields = new Map(parts.map(keyAndValue));
  const [key, value] = keyAndValue(parts[0]);
  if (key === "exercise" || key === "predict") {
    return { view: key, number: questionNumber(key, value) };
  }
  const lines = fields.has("run") ? linesIn(urlDecoded(fields.get("run")!)) : undefined;
  const step = countIn(fields, "step");
  const cut = countIn(fields, "cut");
  const line = countIn(fields, "line");
  if (key === "lesson") return { view: key, name: value, step: step ?? 1, lines, line, cut };
  if (key === "run" || key === "view") return { view: viewIn(fields), lines, step, cut };
  throw invalid(
    "The link must end in #lesson=NAME, #run=LINES, #exercise=NUMBER or #predict=NUMBER",
  );
}

export function hashOf(address: Address): string {
  const fields = Object.entries(fieldsOf(address)).filter(([, value]) => value !== undefined);
  return `#${fields.map(([key, value]) => `${key}=${value}`).join("&")}`;
}

export function questionNumber(view: QuestionView, text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= LARGEST_EXERCISE) return Number(text);
  const question = view === "exercise" ? "An exercise" : "A prediction";
  throw invalid(`${question} has a number from 0 to ${LARGEST_EXERCISE}`);
}

/** What goes without saying is left out. */
function fieldsOf(address: Address): Record<string, string | number | undefined> {
  if (address.view === "lessons") return {};
  if ("number" in address) return { [address.view]: address.number };
  const { view, lines, step, cut } = address;
  const run = lines && encodeURIComponent(lines.join("\n").toWellFormed());
  if (view === "lesson") {
    const { name, line } = address;
    return { lesson: name, step: step === 1 ? undefined : step, line, cut, run };
  }
  return { run, view: lines && view === "explore" ? undefined : view, step, cut };
}

function keyAndValue(part: string): [key: string, value: string] {
  const [, key = "", value = ""] = /^(\w+)=(.*)$/s.exec(part) ?? [];
  return [key, value];
}

function countIn(fields: Map<string, string>, key: string): number | undefined {
  const text = fields.get(key);
  if (text === undefined) return undefined;
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw invalid(`The link's ${key} must be a whole number, as in &${key}=2`);
}

function viewIn(fields: Map<string, string>): FreeView {
  const view = fields.get("view") ?? "explore";
  if (view === "explore" || view === "power-cut") return view;
  throw invalid("The link's view must be explore or power-cut");
}

function urlDecoded(text: string): string {
  try {
    return decodeURIComponent(text.replaceAll("+", " "));
  } catch {
    throw invalid("The link is malformed: its lines are not URL-encoded");
  }
}
