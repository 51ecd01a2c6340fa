/** One client's run of the receiver. */
import { join } from "node:path";
import { status } from "@grpc/grpc-js";
import type { SourceEpoch } from "../../kernel/receiver.ts";
import type { FullSettings } from "../../proto/defaults.ts";
import { TIGHTROPE_VERSION } from "../../proto/version.ts";
import { watchForSignal } from "../analysis/no_signal_watchdog.ts";
import { runPipeline, type RunSink, type RunSource } from "../pipeline/run.ts";
import { withGrids } from "../pipeline/settings.ts";
import { recordingTo, type Stage } from "../pipeline/stage.ts";
import type { SessionCall } from "./service.ts";
import { InputError } from "../../proto/errors.ts";
import { type Open, type SessionRequest, SessionSummary } from "../../proto/gen/tightrope/v1/receiver.ts";
import { Refusal } from "../../proto/rpc.ts";
import { Backlog } from "./backlog.ts";
import { Intake } from "./intake.ts";
import { LIMITS } from "./limits.ts";
import { Outbox } from "./outbox.ts";
import { checkRequest } from "./request_checks.ts";
import type { World } from "./world.ts";

export interface SessionOptions {
  /** Local channel processes. */
  processes?: number;
  /** Where each session leaves an archive of its input. */
  recordDir?: string;
  /** How long a client may send nothing. */
  idleS: number;
  /** Gives a stage by which a session is shown as it goes. */
  watch?(
    about: { origin: string; simulated: boolean; settings: FullSettings } & Partial<World["drawn"]>,
  ): Stage;
}

class Session {
  readonly #backlog = new Backlog();
  readonly #outbox: Outbox;
  readonly #failure = new AbortController();
  readonly #signal: AbortSignal;
  readonly #requests: AsyncIterator<SessionRequest>;
  readonly #summary = SessionSummary.create();
  /** The client's fault, once the input before it has had its results. */
  #inputFault?: unknown;
  readonly #call: SessionCall;
  readonly #options: SessionOptions;

  constructor(call: SessionCall, options: SessionOptions) {
    this.#call = call;
    this.#options = options;
    this.#outbox = new Outbox((response) => call.stream.write(response));
    this.#signal = AbortSignal.any([call.signal, this.#failure.signal]);
    this.#requests = call.stream.iterator({ destroyOnReturn: false });
  }

  async run(): Promise<SessionSummary> {
    try {
      const first = await this.#nextRequest(LIMITS.openingS);
      if (!first?.open) throw new InputError('the first request must have "open", with the settings.');
      checkRequest(first);
      const intake: Intake = new Intake(
        first.open,
        (kind, text) => this.#outbox.warn(kind, text, intake.inputS),
        Boolean(this.#options.recordDir),
      );
      const recording = this.#options.recordDir ? `${this.#call.name}.h5` : "";
      this.#outbox.send({
        opened: { session: this.#call.name, credits: LIMITS.credits, recording, version: TIGHTROPE_VERSION },
      });
      this.#admitAll(first, intake).catch((error) => this.#inputFault = error).finally(() =>
        this.#backlog.end()
      );
      if (await this.#backlog.ready()) await this.#receive(first.open, intake, recording);
      if (this.#inputFault) throw this.#inputFault;
      this.#outbox.send({ summary: this.#summary });
      return this.#summary;
    } catch (error) {
      throw this.#inputFault ?? error;
    } finally {
      this.#failure.abort();
    }
  }

  /** Undefined when the client has closed its side. */
  #nextRequest(patienceS: number): Promise<SessionRequest | undefined> {
    this.#signal.throwIfAborted();
    const { promise, resolve, reject } = Promise.withResolvers<SessionRequest | undefined>();
    const abort = (): void => reject(this.#signal.reason);
    const timer = setTimeout(
      () => reject(new Refusal(status.DEADLINE_EXCEEDED, `the client sent nothing for ${patienceS} s.`)),
      patienceS * 1000,
    );
    this.#signal.addEventListener("abort", abort);
    this.#requests.next().then(({ value }) => resolve(value), reject);
    return promise.finally(() => {
      clearTimeout(timer);
      this.#signal.removeEventListener("abort", abort);
    });
  }

  /** In lock-step, a request is read only when the receiver wants it, so results do not depend on timing. */
  async #admitAll(first: SessionRequest, intake: Intake): Promise<void> {
    let count = 0;
    let lastWithEpoch = 0;
    for (let request: SessionRequest | undefined = first; request;) {
      if (count++ > 0 && request.open) throw new InputError('only the first request may have "open".');
      this.#outbox.acknowledge(request.receipt, intake.inputS);
      const beforeS = intake.inputS;
      const epochs = intake.take(request);
      this.#outbox.sky = intake.world?.takeSky() ?? this.#outbox.sky;
      // Poses may come a thousand times a second, and epochs once.
      if (epochs.length > 0 || intake.world && intake.inputS > beforeS) lastWithEpoch = count;
      if (count - lastWithEpoch > LIMITS.requestsPerEpoch) {
        const message = `${LIMITS.requestsPerEpoch} requests have not made one epoch: put more in each.`;
        throw new Refusal(status.RESOURCE_EXHAUSTED, message);
      }
      if (!this.#backlog.add(epochs, count, intake.inputS)) {
        this.#outbox.answered = count;
        this.#outbox.send();
      }
      if (first.open!.freeRunning) this.#shed(intake.inputS);
      else await this.#backlog.hunger();
      request = await this.#nextRequest(this.#options.idleS);
    }
    this.#outbox.inputEnded = true;
    this.#backlog.add(intake.finish(), count, intake.inputS);
  }

  #shed(inputS: number): void {
    const dropped = this.#backlog.shed();
    if (dropped === 0) return;
    this.#summary.droppedEpochs += dropped;
    const message =
      `The receiver fell behind its source, and has now dropped ${this.#summary.droppedEpochs} epochs.`;
    this.#outbox.warn("overload", message, inputS);
    this.#outbox.send();
  }

  async #receive({ surroundings }: Open, intake: Intake, archiveName: string): Promise<void> {
    const { processes, recordDir = "", watch } = this.#options;
    const asked = intake.settings();
    const settings = watch ? withGrids(asked) : asked;
    const about = { origin: `session ${this.#call.name}`, simulated: surroundings !== undefined };
    const source: RunSource = {
      origin: about.origin,
      fillsGaps: true,
      mayStartAfresh: about.simulated,
      epochs: withNavigation(this.#backlog.epochs(), intake),
      aidingUntil: (time) => intake.aiding.takeUntil(time),
    };
    const stages = [
      ...recordingTo(archiveName ? join(recordDir, archiveName) : undefined, {
        ...about,
        settings,
        takeReference: () => intake.takePoses(),
      }),
      ...watchForSignal(about, settings),
      ...watch ? [watch({ ...about, ...intake.world?.drawn, settings })] : [],
    ];
    const sink: RunSink = {
      result: (whole) => {
        const result = asked.gridEveryEpochs ? whole : { ...whole, grids: [] };
        this.#outbox.answered = this.#backlog.settle();
        this.#outbox.send({ result, localPositionM: intake.world?.localPosition(result.solution?.position) });
      },
      smoothed: (smoothed) =>
        this.#inputFault
          ? undefined
          : this.#outbox.send({ smoothed, localPositionM: intake.world?.localPosition(smoothed.position) }),
    };
    const { epochs, solutions, statistics: { restarts } } = await runPipeline(source, settings, [sink], {
      stages,
      signal: this.#signal,
      processes,
      takeJoined: this.#call.takeJoined,
    });
    Object.assign(this.#summary, { epochs, solutions, restarts });
  }
}

async function* withNavigation(
  epochs: AsyncIterable<SourceEpoch>,
  intake: Intake,
): AsyncIterable<SourceEpoch> {
  for await (const epoch of epochs) yield { ...epoch, navigation: intake.aiding.takeNavigation() };
}

/** Gives a few words for the log. */
export async function runSession(call: SessionCall, options: SessionOptions): Promise<string> {
  const { epochs, solutions, droppedEpochs, restarts } = await new Session(call, options).run();
  return `${epochs} epochs, ${solutions} solutions, ${droppedEpochs} epochs dropped, ${restarts} restarts`;
}
