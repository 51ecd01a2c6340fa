/** Trees over the road: the direct ray fades by 10 to 30 dB, and branches scatter some of what is left. */
import { dot, norm, subtract, type Vector3 } from "../../gnss/frames.ts";
import { TICK_HZ } from "./car.ts";
import { Random } from "./random.ts";
import type { Ray, Surroundings } from "./rays.ts";

const MEAN_LOSS_DB = 20;
const SWING_DB = 10;
/** The shade is a sum of waves, which forgets itself over this distance, or this time in the wind. */
const SHADE_M = 10;
const SHADE_S = 6;
const WAVES = 16;
/** Two lattices of trees, each tree heard within its own cell. */
const CELL_M = 24;
const LATTICE_SHIFTS = [0, 0.5];
const SCATTER_DB = 8;

type Shade = (positionM: Vector3, timeS: number) => number;

/** A Gaussian field of unit variance. */
function shadeOf(random: Random): Shade {
  const waves = Array.from({ length: WAVES }, () => ({
    radPerM: [random.normal(1 / SHADE_M), random.normal(1 / SHADE_M), 0] as const,
    radPerS: random.normal(1 / SHADE_S),
    phaseRad: random.uniform(0, 2 * Math.PI),
  }));
  return (positionM, timeS) =>
    Math.sqrt(2 / WAVES) *
    waves.reduce(
      (sum, wave) => sum + Math.cos(dot(wave.radPerM, positionM) + wave.radPerS * timeS + wave.phaseRad),
      0,
    );
}

interface Tree {
  crownM: Vector3;
  lossDb: number;
}

export function foliage(seed: number): Surroundings {
  const shades: Shade[] = [];
  const latest: { cell: string; crownM: Vector3 }[] = [];

  const nearestTree = (antennaM: Vector3, lattice: number): Tree => {
    const [x, y] = [0, 1].map((axis) => antennaM[axis] / CELL_M + LATTICE_SHIFTS[lattice]);
    const [column, row] = [Math.floor(x), Math.floor(y)];
    const cell = `tree ${lattice} ${column} ${row}`;
    if (latest[lattice]?.cell !== cell) {
      const random = new Random(seed, cell);
      const within = (index: number): number => (index + random.uniform() - LATTICE_SHIFTS[lattice]) * CELL_M;
      latest[lattice] = { cell, crownM: [within(column), within(row), antennaM[2] + random.uniform(4, 14)] };
    }
    // A tree falls silent towards its cell's edge, so that no ray starts with a click.
    const share = Math.abs(Math.sin(Math.PI * x) * Math.sin(Math.PI * y));
    return { crownM: latest[lattice].crownM, lossDb: SCATTER_DB - 10 * Math.log10(share) };
  };

  return ({ positionM, tick }) => {
    const trees = LATTICE_SHIFTS.map((_, lattice) => nearestTree(positionM, lattice));
    return (prn, toSatellite) => {
      const shade = shades[prn] ??= shadeOf(new Random(seed, `shade ${prn}`));
      // A low satellite is seen through more of the canopy.
      const depth = 0.85 * shade(positionM, tick / TICK_HZ) + 0.6 - toSatellite[2];
      const directLossDb = MEAN_LOSS_DB + SWING_DB * Math.tanh(depth);
      const reflections = trees.map(({ crownM, lossDb }): Ray => ({
        lossDb: directLossDb + lossDb,
        cycles: 0,
        excessM(antennaM, direction): number {
          const toCrownM = subtract(crownM, antennaM);
          return norm(toCrownM) - dot(direction, toCrownM);
        },
      }));
      return { directLossDb, reflections };
    };
  };
}
