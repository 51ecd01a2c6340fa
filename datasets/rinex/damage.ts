/** A part of a file that cannot be read costs that part alone. */
import { InputError } from "../../proto/errors.ts";
import { warn } from "../text/lines.ts";

const MAX_WARNINGS = 3;

export class Damage {
  /** The cause to give if too little is left. */
  first?: InputError;
  count = 0;
  hasMiscount = false;
  readonly #path: string;
  readonly #warnings: string[];

  constructor(path: string, warnings: string[]) {
    this.#path = path;
    this.#warnings = warnings;
  }

  /** `part` is what is left out, such as "record". */
  note(fault: InputError, part: string): void {
    this.first ??= fault;
    warn(
      this.#warnings,
      ++this.count > MAX_WARNINGS
        ? `${this.#path}: more parts that cannot be read were left out.`
        : `${fault.message} The ${part} was left out.`,
    );
  }

  /** Only the first is told: a file whose lines were filtered has one in every epoch. */
  noteMiscount(fault: InputError): void {
    if (!this.hasMiscount) warn(this.#warnings, `${fault.message} Such epochs are read as they stand.`);
    this.hasMiscount = true;
  }

  /** Undefined if `read` finds a fault. */
  attempt<T>(part: string, read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.note(error, part);
      return undefined;
    }
  }
}
