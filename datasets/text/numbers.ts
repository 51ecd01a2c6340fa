/** Numbers as programs and spreadsheets write them. */

const PLAIN = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const GROUPED = /^([+-]?[1-9]\d{0,2}([., '’])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?$/;
/** "1,234" is a fraction in Berlin and a thousand in Boston. */
const AMBIGUOUS = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;

export type DecimalMark = "." | ",";

/** NaN for all that `Number` would take but a person would not: blanks, hexadecimal, "Infinity". */
export function plainNumber(text: string): number {
  const value = PLAIN.test(text) ? Number(text) : NaN;
  return Number.isFinite(value) ? value : NaN;
}

function tidied(text: string): string {
  return text.trim().replace(/[−–]/g, "-").replace(/\s/g, " ");
}

export function isAmbiguous(text: string): boolean {
  return AMBIGUOUS.test(tidied(text));
}

/** The decimal mark that this number proves its file to have, if it proves any. */
export function provenMark(text: string): DecimalMark | undefined {
  if (isAmbiguous(text) || Number.isNaN(typedNumber(text))) return undefined;
  const marks: string[] = text.match(/[.,]/g) ?? [];
  const last = marks.at(-1) as DecimalMark | undefined;
  return last && marks.indexOf(last) === marks.length - 1 ? last : undefined;
}

/** With either decimal mark and any grouping of thousands. NaN if only a guess could tell what is meant. */
export function typedNumber(text: string, mark?: DecimalMark): number {
  if (mark === "." && PLAIN.test(text)) return plainNumber(text);
  const tidy = tidied(text);
  if (AMBIGUOUS.test(tidy)) return mark && tidy.includes(mark) ? Number(tidy.replace(",", ".")) : NaN;
  const [, whole, , fraction = "0"] = GROUPED.exec(tidy) ?? [];
  return plainNumber(whole ? `${whole.replace(/[^\d-]/g, "")}.${fraction}` : tidy.replace(",", "."));
}

/** Like `toFixed`, but what rounds to zero has no sign. */
export function fixed(value: number, digits: number): string {
  const text = value.toFixed(digits);
  return value < 0 && Number(text) === 0 ? text.slice(1) : text;
}
