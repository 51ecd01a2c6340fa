/** Attributes that hold JSON. Keys are in snake case, as in the .proto files and the tables. */
import { separated } from "../text/spelling.ts";
import { camelCase } from "./columns.ts";
import type { ArchiveInput } from "./input.ts";

function renaming(rename: (key: string) => string): (key: string, value: unknown) => unknown {
  return (_, value) =>
    value && typeof value === "object" && !Array.isArray(value)
      ? Object.fromEntries(Object.entries(value).map(([key, inner]) => [rename(key), inner]))
      : value;
}

export function toJson(value: object): string {
  return JSON.stringify(value, renaming((key) => separated(key, "_")));
}

/** Undefined when the attribute is absent. */
export function jsonAttribute(input: ArchiveInput, name: string): object | undefined {
  const text = input.attributes[name];
  if (text === undefined) return undefined;
  try {
    return Object(JSON.parse(String(text), renaming(camelCase)));
  } catch (error) {
    throw input.fault(`expected JSON in the root attribute ${name}: ${(error as Error).message}`);
  }
}
