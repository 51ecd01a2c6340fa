/** Lets one side of a queue wait for the other. */
export class Changes {
  readonly #waiting = new Set<() => void>();

  announce(): void {
    for (const wake of this.#waiting) wake();
  }

  /** At the next change, or after so long. */
  next(withinS: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.#waiting.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, 1000 * withinS);
      this.#waiting.add(wake);
    });
  }
}
