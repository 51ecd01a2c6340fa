/** Buildings along a road: boxes that stand still in the origin's frame, with x east and y north. */
import { RAD_PER_DEG } from "../../../gnss/constants.ts";
import { add, norm, scale, subtract, type Vector3 } from "../../../gnss/frames.ts";
import { bodyAxes, type Car } from "../car.ts";
import { Random } from "../random.ts";
import { type Wall, WALL_LOSS_DB } from "./tracer.ts";

export interface Building {
  xM: number;
  yM: number;
  /** The unit vector along its front. */
  alongX: number;
  alongY: number;
  halfFrontM: number;
  halfDepthM: number;
  roofM: number;
  walls: Wall[];
}

type Span = readonly [low: number, high: number];

interface Row {
  /** From the car's lane to the fronts. */
  setbackM: Span;
  frontM: Span;
  depthM: Span;
  gapM: Span;
  gapShare: number;
  /** Against the scenario's building height. */
  heightScale: number;
}

/** The street's own fronts, and the larger blocks behind them. */
const ROWS: Row[] = [
  {
    setbackM: [10, 32],
    frontM: [20, 60],
    depthM: [15, 35],
    gapM: [12, 40],
    gapShare: 0.45,
    heightScale: 1,
  },
  {
    setbackM: [55, 110],
    frontM: [30, 70],
    depthM: [25, 50],
    gapM: [15, 70],
    gapShare: 0.8,
    heightScale: 1.6,
  },
];
const HEIGHT_SPREAD = 0.4;
/** Few fronts stand square to the street. This spread gives reflections the Dopplers seen in Berlin. */
const SKEWED_SHARE = 0.75;
const SQUARE_RAD = 0.7 * RAD_PER_DEG;
const SKEWED_RAD = 13 * RAD_PER_DEG;
/** Nothing stands nearer to the car's path. */
const KERB_M = 7;
const ROAD_STEP_M = 4;
/** Where the road is not known, it is taken to run straight on for this far. */
const GUESS_M = 200;
const STRAIGHT_RAD_S = 3 * RAD_PER_DEG;

function distanceToM(building: Building, [xM, yM]: Vector3): number {
  const x = xM - building.xM;
  const y = yM - building.yM;
  const along = Math.max(Math.abs(x * building.alongX + y * building.alongY) - building.halfFrontM, 0);
  const across = Math.max(Math.abs(y * building.alongX - x * building.alongY) - building.halfDepthM, 0);
  return Math.sqrt(along * along + across * across);
}

function straightOn({ positionM, attitudeRad }: Car, sign: number): Vector3[] {
  const [forward] = bodyAxes([attitudeRad[0], 0, 0]);
  return Array.from(
    { length: GUESS_M / ROAD_STEP_M },
    (_, step) => add(positionM, scale(forward, sign * (step + 1) * ROAD_STEP_M)),
  );
}

export class City {
  #buildings: Building[] = [];
  /** The road that is lined with buildings, and how far along it the car has come. */
  #road: Vector3[] = [];
  #reached = 0;
  #streets = 0;

  /** Without a `route`, the city is built ahead of the car as it goes. */
  constructor(readonly seed: number, readonly heightM: number, readonly route?: Iterable<Car>) {
    if (!route) return;
    const road: Vector3[] = [];
    let last: Car | undefined;
    for (last of route) {
      if (!road.length) road.push(...straightOn(last, -1).reverse());
      const stepM = subtract(last.positionM, road.at(-1)!);
      const [forward] = bodyAxes(last.attitudeRad);
      if (stepM[0] * forward[0] + stepM[1] * forward[1] >= ROAD_STEP_M) road.push(last.positionM);
    }
    this.#line(last ? [...road, ...straightOn(last, 1)] : []);
  }

  get standing(): readonly Building[] {
    return this.#buildings;
  }

  /** The buildings within reach of the car, each with its distance. */
  around(car: Car, reachM: number): { building: Building; distanceM: number }[] {
    if (!this.route) this.#buildAhead(car);
    const near = [];
    for (const building of this.#buildings) {
      const distanceM = distanceToM(building, car.positionM);
      if (distanceM < reachM) near.push({ building, distanceM });
    }
    return near;
  }

  #buildAhead(car: Car): void {
    const offM = (at: number): number => norm(subtract(this.#road[at] ?? [Infinity, 0, 0], car.positionM));
    while (offM(this.#reached + 1) < offM(this.#reached)) this.#reached++;
    const onRoad = offM(this.#reached) < KERB_M;
    if (onRoad && (this.#road.length - this.#reached) * ROAD_STEP_M < GUESS_M) {
      const end = this.#road.at(-1)!;
      const stepM = subtract(end, this.#road.at(-2)!);
      const attitudeRad = [Math.atan2(stepM[0], stepM[1]), 0, 0] as const;
      const more = straightOn({ ...car, positionM: [end[0], end[1], car.positionM[2]], attitudeRad }, 1);
      this.#line(more);
      [this.#road, this.#reached] = [[...this.#road.slice(this.#reached), ...more], 0];
    } else if (!onRoad && Math.abs(car.attitudeRadS[0]) < STRAIGHT_RAD_S) {
      const behind = this.#road.length ? [] : straightOn(car, -1).reverse();
      [this.#road, this.#reached] = [[...behind, car.positionM, ...straightOn(car, 1)], behind.length];
      this.#line(this.#road);
    }
    // What the car turns into was never there, and what is far behind is forgotten.
    this.#buildings = this.#buildings.filter((building) => {
      const distanceM = distanceToM(building, car.positionM);
      return distanceM > KERB_M / 2 && distanceM < 5 * GUESS_M;
    });
  }

  #line(road: Vector3[]): void {
    const earlier = this.#buildings;
    const street = this.#streets++;
    const added = ROWS.flatMap((row, rank) =>
      [-1, 1].flatMap((side) =>
        this.#row(road, row, side, new Random(this.seed, `row ${street} ${rank} ${side}`))
      )
    );
    this.#buildings = [
      ...earlier,
      ...added.filter(({ xM, yM }) => earlier.every((other) => distanceToM(other, [xM, yM, 0]) > KERB_M)),
    ].filter((building) => road.every((pointM) => distanceToM(building, pointM) > KERB_M));
  }

  #row(road: Vector3[], row: Row, side: number, random: Random): Building[] {
    const buildings: Building[] = [];
    for (let fromM = 0;;) {
      const halfFrontM = random.uniform(...row.frontM) / 2;
      const halfDepthM = random.uniform(...row.depthM) / 2;
      const at = Math.round((fromM + halfFrontM) / ROAD_STEP_M);
      if (at + 1 >= road.length) return buildings;
      const [xM, yM, groundM] = road[at];
      const [stepX, stepY] = subtract(road[at + 1], road[at]);
      const roadRad = Math.atan2(stepY, stepX);
      const frontRad = roadRad + random.normal(random.chance(SKEWED_SHARE) ? SKEWED_RAD : SQUARE_RAD);
      const asideM = side * (random.uniform(...row.setbackM) + halfDepthM);
      const building: Building = {
        xM: xM - asideM * Math.sin(roadRad),
        yM: yM + asideM * Math.cos(roadRad),
        alongX: Math.cos(frontRad),
        alongY: Math.sin(frontRad),
        halfFrontM,
        halfDepthM,
        roofM: groundM + this.heightM * row.heightScale * Math.exp(random.normal(HEIGHT_SPREAD)),
        walls: [],
      };
      building.walls = [0, 1, 2, 3].map((quarter) => wallOf(building, frontRad, quarter, random));
      buildings.push(building);
      fromM += 2 * halfFrontM + (random.chance(row.gapShare) ? random.uniform(...row.gapM) : 0);
    }
  }
}

function wallOf(building: Building, frontRad: number, quarter: number, random: Random): Wall {
  const { halfFrontM, halfDepthM } = building;
  const [outM, halfWidthM] = quarter % 2 ? [halfDepthM, halfFrontM] : [halfFrontM, halfDepthM];
  const normalX = Math.cos(frontRad + quarter * Math.PI / 2);
  const normalY = Math.sin(frontRad + quarter * Math.PI / 2);
  return {
    building,
    xM: building.xM + outM * normalX,
    yM: building.yM + outM * normalY,
    normalX,
    normalY,
    halfWidthM,
    lossDb: random.uniform(...WALL_LOSS_DB),
    cycles: random.uniform(),
  };
}
