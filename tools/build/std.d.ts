/** What the source uses of Deno's standard library. Its npm packaging has no types; from JSR, this file can go. */

declare module "@std/async/abortable" {
  export function abortable<Result>(pending: Promise<Result>, signal: AbortSignal): Promise<Result>;
}

declare module "@std/async/deadline" {
  export function deadline<Result>(pending: Promise<Result>, ms: number): Promise<Result>;
}

declare module "@std/async/pool" {
  export function pooledMap<Item, Result>(
    most: number,
    items: Iterable<Item>,
    work: (item: Item) => Promise<Result>,
  ): AsyncIterableIterator<Result>;
}

declare module "@std/bytes/concat" {
  export function concat(parts: readonly Uint8Array[]): Uint8Array<ArrayBuffer>;
}

declare module "@std/fmt/bytes" {
  export function format(bytes: number, options?: { binary?: boolean }): string;
}

declare module "@std/fmt/duration" {
  export function format(ms: number, options?: { ignoreZero?: boolean }): string;
}
