/** TOML that people type, checked against a schema. Errors give the file, the line and the cause. */
import { parse, TomlError } from "smol-toml";
import type { z } from "zod";
import { InputError } from "../../proto/errors.ts";
import { lineError, quoted, readText } from "./lines.ts";
import { typedNumber } from "./numbers.ts";
import { didYouMean, listOf, squashed } from "./spelling.ts";

type Table = Record<string, unknown>;
type Issue = z.core.$ZodIssue;

/** The parts of a zod definition that say what lies inside it. */
interface Definition {
  type: string;
  shape?: Record<string, z.ZodType>;
  entries?: Record<string, unknown>;
  innerType?: z.ZodType;
  in?: z.ZodType;
  element?: z.ZodType;
  valueType?: z.ZodType;
}

function definitionOf(schema?: z.ZodType): Definition | undefined {
  const definition = schema?.def as Definition | undefined;
  const inner = definition?.innerType ?? definition?.in;
  return inner ? definitionOf(inner) : definition;
}

function schemaAt(schema: z.ZodType | undefined, key: PropertyKey): z.ZodType | undefined {
  const { shape, element, valueType } = definitionOf(schema) ?? {};
  return shape && Object.hasOwn(shape, key) ? shape[String(key)] : element ?? valueType;
}

export function isTable(value: unknown): value is Table {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Date);
}

/** Respells keys and choices as the schema has them, and reads a quoted number where one is due. */
function forgiven(value: unknown, schema: z.ZodType | undefined, name: string): unknown {
  const definition = definitionOf(schema);
  if (!definition) return value;
  if (Array.isArray(value)) return value.map((item) => forgiven(item, definition.element, name));
  const known = Object.keys(definition.shape ?? definition.entries ?? {});
  const respelled = (word: string): string => known.find((each) => squashed(each) === squashed(word)) ?? word;
  if (typeof value === "string") {
    const number = definition.type === "number" ? typedNumber(value, ".") : NaN;
    return Number.isNaN(number) ? respelled(value) : number;
  }
  if (!isTable(value)) return value;
  const table = new Map<string, unknown>();
  for (const [written, inner] of Object.entries(value)) {
    const key = respelled(written);
    if (table.has(key)) throw new InputError(`${name}: ${key} is given twice, once as ${quoted(written)}.`);
    table.set(key, forgiven(inner, schemaAt(schema, key), name));
  }
  return Object.fromEntries(table);
}

/** The line that names the most of a path's keys, found in their order. */
function lineOf(text: string, path: PropertyKey[]): number | undefined {
  const keysByLine = text.split("\n").map((line) =>
    (line.split("#", 1)[0].slice(0, 500).match(/[\w-]+(?=["']?\s*[=.\]])/g) ?? []).map(squashed)
  );
  let at = -1;
  path.forEach((key, depth) => {
    const repeats = typeof key === "number";
    const word = squashed(String(repeats ? path[depth - 1] : key));
    for (let left = repeats ? key : 1; left > 0; left--) {
      const found = keysByLine.findIndex((keys, line) => line >= at + Number(repeats) && keys.includes(word));
      if (found >= 0) at = found;
    }
  });
  return at < 0 ? undefined : at + 1;
}

const TYPE_WORDS: Record<string, string> = {
  number: "a number",
  int: "a whole number",
  string: "text in quotes",
  boolean: "true or false",
  array: "a list",
  tuple: "a list",
  object: "a table",
  record: "a table",
};

function causeOf(issue: Issue, schema: z.ZodType): string {
  const where = issue.path.map((key) => typeof key === "number" ? `[${key + 1}]` : `.${String(key)}`)
    .join("").slice(1);
  if (issue.code === "unrecognized_keys") {
    const known = Object.keys(definitionOf(issue.path.reduce(schemaAt, schema))?.shape ?? {});
    const hint = didYouMean(issue.keys[0], known) || (known.length ? ` Expected ${listOf(known)}.` : "");
    return `unknown key ${quoted(issue.keys[0])}${where && ` in ${where}`}.${hint}`;
  }
  const { input } = issue;
  if (input === undefined && issue.code !== "custom") return `${where} is missing.`;
  const found = typeof input === "string" ? quoted(input) : isTable(input) ? "a table" : String(input);
  const expected = (what: string): string => `${where}: expected ${what}, found ${found.slice(0, 60)}.`;
  if (issue.code === "invalid_type") return expected(TYPE_WORDS[issue.expected] ?? issue.expected);
  if (issue.code === "invalid_value") {
    const choices = issue.values.map(String);
    return expected(listOf(choices)) + didYouMean(String(input), choices);
  }
  if (issue.code === "too_small" && typeof input === "number") {
    return expected(`${issue.inclusive ? "at least" : "more than"} ${issue.minimum}`);
  }
  if (issue.code === "too_big" && typeof input === "number") {
    return expected(`${issue.inclusive ? "at most" : "less than"} ${issue.maximum}`);
  }
  return where ? `${where}: ${issue.message}` : issue.message;
}

/** Checks values that are already parsed. With their `text`, an error also gives the line. */
export function checkTable<Value>(table: unknown, name: string, schema: z.ZodType<Value>, text = ""): Value {
  const checked = schema.safeParse(forgiven(table, schema, name), { reportInput: true });
  if (checked.success) return checked.data;
  // A misspelt key also leaves the right one missing, and the misspelling is the cause.
  const { issues } = checked.error;
  const issue = issues.find(({ code }) => code === "unrecognized_keys") ?? issues[0];
  const line = lineOf(text, issue.code === "unrecognized_keys" ? [...issue.path, issue.keys[0]] : issue.path);
  const cause = causeOf(issue, schema);
  throw line ? lineError(name, line, cause) : new InputError(`${name}: ${cause}`);
}

const SYNTAX_HINTS: [RegExp, string][] = [
  [/=\s*[+-]?\d+,\d/, " Write decimals with a point."],
  [/[“”‘’„]/, " Use straight quotes."],
  [/=\s*(True|False|TRUE|FALSE)\b/, " Write true and false in lower case."],
  [/=\s*[+-]?[\d.]+\s*[a-z°%]/i, " Give the number alone: the key names its unit."],
  [/=\s*"[^"]*\\/, " Put a path with backslashes in single quotes."],
  [/=\s*[a-z]/i, " Put text in quotes."],
  [/^\s*[\w-]+\s*:/, " Write key = value."],
];

export function parseToml<Value>(text: string, name: string, schema: z.ZodType<Value>): Value {
  let table: Table;
  try {
    table = parse(text);
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    const line = (text.split("\n")[error.line - 1] ?? "").slice(0, 500);
    const cause = error.message.split("\n", 1)[0].replace("Invalid TOML document: ", "");
    const hint = SYNTAX_HINTS.find(([pattern]) => pattern.test(line))?.[1] ?? "";
    throw lineError(name, error.line, `${quoted(line)} is not valid TOML: ${cause}.${hint}`);
  }
  return checkTable(table, name, schema, text);
}

export function readToml<Value>(path: string, schema: z.ZodType<Value>): Value {
  return parseToml(readText(path), path, schema);
}
