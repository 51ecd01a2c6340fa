/**
 * Readers of files read streams too, one piece at a time. While a piece is lent, the stream's name stands for a file
 * that holds just that piece.
 */

let lent = 0;
const carried = new WeakMap<object, unknown>();

export class Pieces<Row> {
  readonly #rows = new Map<string, Row[]>();

  /** Nothing for a file. */
  of(name: string): Row[] | undefined {
    return this.#rows.get(name);
  }

  lend(name: string, rows: Row[]): Disposable {
    this.#rows.set(name, rows);
    lent++;
    return {
      [Symbol.dispose]: (): void => {
        this.#rows.delete(name);
        lent--;
      },
    };
  }
}

/** What a reader remembers as it goes: new for each pass through a file, but kept from one piece to the next. */
export function carriedOver<State>(reader: object, create: () => State): State {
  if (!lent) return create();
  if (!carried.has(reader)) carried.set(reader, create());
  return carried.get(reader) as State;
}
