/** Seeded randomness. Each use has a stream of its own, so that changing one part leaves the others alone. */

/** MurmurHash3's finaliser. */
function scramble(value: number): number {
  value = Math.imul(value ^ value >>> 16, 0x85ebca6b);
  value = Math.imul(value ^ value >>> 13, 0xc2b2ae35);
  return (value ^ value >>> 16) >>> 0;
}

export class Random {
  readonly #key: number;
  #count = 0;

  constructor(seed: number, use: string) {
    this.#key = [...use].reduce((key, letter) => scramble(key + letter.charCodeAt(0)), scramble(seed));
  }

  uint32(): number {
    return scramble(scramble(++this.#count) ^ this.#key);
  }

  uniform(low = 0, high = 1): number {
    return low + (high - low) * (this.uint32() + 0.5) / 2 ** 32;
  }

  normal(sigma = 1): number {
    return sigma * Math.sqrt(-2 * Math.log(this.uniform())) * Math.cos(2 * Math.PI * this.uniform());
  }

  chance(probability: number): boolean {
    return this.uniform() < probability;
  }
}

/** A first-order Gauss-Markov process. Each call gives the value one step later. */
export function gaussMarkov(random: Random, sigma: number, memorySteps: number): () => number {
  const kept = Math.exp(-1 / memorySteps);
  const kick = sigma * Math.sqrt(1 - kept * kept);
  let value = random.normal(sigma);
  return () => value = kept * value + random.normal(kick);
}
