/** A few unreadable records are left out with a warning. Many mean that the file is not what it was taken for. */
import type { InputError } from "../../proto/errors.ts";
import { warn } from "./lines.ts";

const ALLOWANCE = 10;
const GOOD_PER_REJECT = 20;
const MAX_WARNINGS = 3;

export class Rejects {
  readonly #warnings: string[];
  #first?: InputError;
  #rejected = 0;
  #good = 0;

  constructor(warnings: string[]) {
    this.#warnings = warnings;
  }

  countGood(): void {
    this.#good++;
  }

  add(fault: InputError): void {
    this.#first ??= fault;
    if (++this.#rejected > ALLOWANCE + this.#good / GOOD_PER_REJECT) throw this.#first;
    if (this.#rejected > MAX_WARNINGS) return;
    const more = this.#rejected === MAX_WARNINGS ? ", as are any more like it" : "";
    warn(this.#warnings, `${fault.message} That record was left out${more}.`);
  }

  /** To be called at the end of the file. */
  close(): void {
    if (this.#first && this.#rejected >= this.#good) throw this.#first;
  }
}
