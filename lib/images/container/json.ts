/** Reads the JSON files of a container image. Anything may stand in one, so each value is checked. */

import { MiB } from "../../core/base/bytes.ts";
import { type Readable, readBytes } from "../../core/base/device.ts";
import { formatSize } from "../../core/base/size.ts";
import { badContainer } from "./layout.ts";

/** Registries take no larger manifest. */
const LARGEST_JSON = 4 * MiB;

export type Json = { [key: string]: Json } | Json[] | string | number | boolean | null | undefined;

export function readJson(file: Readable, path: string): Json {
  if (file.size() > LARGEST_JSON) {
    throw badContainer(
      `${path} has ${formatSize(file.size())}, and may have ${formatSize(LARGEST_JSON)}`,
    );
  }
  const text = new TextDecoder().decode(readBytes(file, 0, file.size()));
  try {
    return JSON.parse(text);
  } catch {
    throw badContainer(`${path} is not JSON`);
  }
}

/** The value that the keys lead to, one level each, if there is one. */
export function fieldOf(json: Json, ...keys: string[]): Json {
  return keys.reduce<Json>((value, key) => Object(value)[key], json);
}

export function textOf(json: Json, ...keys: string[]): string {
  const value = fieldOf(json, ...keys);
  return typeof value === "string" ? value : "";
}

export function listOf(json: Json, ...keys: string[]): Json[] | undefined {
  const value = fieldOf(json, ...keys);
  return Array.isArray(value) ? value : undefined;
}
