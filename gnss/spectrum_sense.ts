/** Code and carrier share one Doppler, so comparing them exposes a mirrored spectrum or a wrong IF. */

/** One satellite's Doppler as its carrier shows it, and as its code's drift implies it. */
export interface CodeDrift {
  carrierHz: number;
  codeHz: number;
  sigmaHz: number;
}

export interface SpectrumSense {
  mirrored: boolean;
  /** How far the carrier sits above the stated IF, once any mirroring is undone. */
  ifErrorHz: number;
  ifSigmaHz: number;
}

/** The difference in chi-square that settles it. */
const DECISIVE = 25;

function fit(drifts: CodeDrift[], sign: number): SpectrumSense & { misfit: number } {
  const weight = drifts.reduce((sum, { sigmaHz }) => sum + sigmaHz ** -2, 0);
  const errorHz = ({ carrierHz, codeHz }: CodeDrift): number => sign * carrierHz - codeHz;
  const ifErrorHz = drifts.reduce((sum, drift) => sum + errorHz(drift) / drift.sigmaHz ** 2, 0) / weight;
  const misfit = drifts.reduce((sum, drift) => sum + ((errorHz(drift) - ifErrorHz) / drift.sigmaHz) ** 2, 0);
  return { mirrored: sign < 0, ifErrorHz, ifSigmaHz: weight ** -0.5, misfit };
}

/** Nothing while the satellites cannot tell. */
export function spectrumSense(drifts: CodeDrift[]): SpectrumSense | undefined {
  if (drifts.length < 2) return undefined;
  const [best, other] = [fit(drifts, 1), fit(drifts, -1)].sort((a, b) => a.misfit - b.misfit);
  const scatter = Math.max(1, best.misfit / (drifts.length - 1));
  if (other.misfit - best.misfit < DECISIVE * scatter) return undefined;
  return {
    mirrored: best.mirrored,
    ifErrorHz: best.ifErrorHz,
    ifSigmaHz: best.ifSigmaHz * Math.sqrt(scatter),
  };
}
