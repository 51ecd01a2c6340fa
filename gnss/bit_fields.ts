/** Numbers in the bits of a navigation message. One table of fields serves both directions. */

/** "signed" is two's complement, and "magnitude" has a sign bit before it, as in GLONASS. */
type Sign = "signed" | "magnitude";

/** A field's place, its length, and the value of its lowest bit. */
export type Field = readonly [first: number, bits: number, unit: number, sign?: Sign];
export type Values<Table> = Record<keyof Table, number>;

/** A bit in each element, the first sent first. */
export type Bits = ArrayLike<number>;

/** Places fields that follow each other from `first` on. */
export function inSequence<Name extends string>(
  first: number,
  lengths: Record<Name, readonly [bits: number, unit?: number, sign?: Sign]>,
): Record<Name, Field> {
  const entries = Object.entries<typeof lengths[Name]>(lengths)
    .map(([name, [bits, unit = 1, sign]]) => [name, [(first += bits) - bits, bits, unit, sign]]);
  return Object.fromEntries(entries);
}

export function bitsOf(word: number, count: number): number[] {
  return Array.from({ length: count }, (_, at) => word >>> count - 1 - at & 1);
}

export function countIn(bits: Bits, first: number, length: number): number {
  let count = 0;
  for (let at = first; at < first + length; at++) count = 2 * count + bits[at];
  return count;
}

export function unpackFields<Table extends Record<string, Field>>(table: Table, bits: Bits): Values<Table> {
  const entries = Object.entries(table).map(([name, [first, length, unit, sign]]) => {
    const count = countIn(bits, first, length);
    if (!sign || !bits[first]) return [name, count * unit];
    return [name, (sign === "signed" ? count - 2 ** length : 2 ** (length - 1) - count) * unit];
  });
  return Object.fromEntries(entries);
}

/** Writes into `bits`. A field with no value is zero. */
export function packFields<Table extends Record<string, Field>>(
  table: Table,
  values: Partial<Values<Table>>,
  bits: number[],
): number[] {
  for (const [name, [first, length, unit, sign]] of Object.entries(table)) {
    let count = Math.round((values[name] ?? 0) / unit);
    if (sign === "magnitude" && count < 0) count = 2 ** (length - 1) - count;
    for (let at = first + length - 1; at >= first; at--, count >>= 1) bits[at] = count & 1;
  }
  return bits;
}
