import assert from "node:assert/strict";
import { partBits, partSymbols, SYNC_PATTERN } from "./inav_symbols.ts";

const bitsIn = (text) => [...text.replaceAll(" ", "")].map(Number);
/** The numerical example of the OS SIS ICD, issue 2.1, annex D.2. */
const BITS = bitsIn(
  "11111111 11110000 11001100 10101010 00000000 00001111 00110011 01010101 " +
    "11100011 11101100 11011111 10001010 00011100 00010011 01000000",
);
const SYMBOLS = SYNC_PATTERN.concat(bitsIn(
  "10100000 01011111 10001100 11110000 01011110 10100000 00011001 11100011 10101000 01010000 " +
    "01001111 01010111 01111000 10000110 11111010 11100111 10011000 00011111 11100010 00001001 " +
    "11110110 00001001 11000111 01100000 10010111 01001000 11000110 11011001 00000111 00111010",
));

Deno.test("the coder and the interleaver give the ICD's example", () => {
  assert.deepEqual([...partSymbols(BITS)], SYMBOLS);
});

Deno.test("the ICD's example is decoded through a burst of 20 wrong symbols, or of 50 lost ones, anywhere", () => {
  for (const [length, gain] of [[20, -1], [50, 0]]) {
    for (let first = 0; first < SYMBOLS.length; first += 7) {
      const soft = SYMBOLS.map((symbol, at) =>
        (1 - 2 * symbol) * (at >= first && at < first + length ? gain : 1)
      );
      assert.deepEqual(partBits(soft), BITS);
    }
  }
});
