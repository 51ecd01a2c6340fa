import assert from "node:assert/strict";
import { Open, SessionRequest } from "../../proto/gen/tightrope/v1/receiver.ts";
import { sampleOrbit } from "../../tests/sample_files.ts";
import { Intake } from "./intake.ts";

const time = { week: 2190, towS: 525_600 };

/** By way of the wire, as a client's request comes. */
function take(request, settings = {}) {
  const bytes = SessionRequest.encode(SessionRequest.fromPartial(request)).finish();
  return new Intake(Open.fromPartial({ settings }), (kind) => assert.equal(kind, "no-ephemeris")).take(
    SessionRequest.decode(bytes),
  );
}

const observing = (...satellites) => ({ observations: { time, satellites } });

Deno.test("a client may name a GPS satellite either way, and any other by its name", () => {
  const others = { satellite: "E05", signal: "1X", otherSignals: [{ signal: "5Q" }, { signal: "7Q" }] };
  const [{ observations }] = take(observing({ prn: 5 }, { satellite: "G07" }, others));
  assert.deepEqual(observations.satellites.map(({ prn, satellite }) => [prn, satellite]), [[5, "G05"], [
    7,
    "G07",
  ], [0, "E05"]]);
  const ionosphere = { alpha: [0, 0, 0, 0], beta: [1, 0, 0, 0] };
  assert.deepEqual(take({ navigation: { ephemerides: [sampleOrbit()], ionosphere } }), []);
});

Deno.test("an identity or a signal that is unknown or contradictory is refused with its field", () => {
  for (
    const [request, pattern] of [
      [observing({}), /satellites\[0\]\.prn: expected 1 to 32, found 0/],
      [observing({ satellite: "S20" }), /\.satellite: expected a satellite of G01 to G32, E01.* found "S20"/],
      [observing({ prn: 11, satellite: "E11" }), /expected prn 0 with satellite E11, found 11/],
      [observing({ prn: 6, satellite: "G05" }), /expected prn 5 with satellite G05, found 6/],
      [observing({ prn: 5 }, { satellite: "G05" }), /\[1\]\.satellite: expected each satellite once/],
      [observing({ prn: 5, signal: "5Q" }), /\.signal: expected 1C, .* of the first band, found "5Q"/],
      [observing({ prn: 5, otherSignals: [{}] }), /other_signals\[0\]\.signal: expected 2L, /],
      [
        observing({ prn: 5, otherSignals: [{ signal: "2L" }, { signal: "2W" }] }),
        /each band once, found "2W"/,
      ],
      [
        { navigation: { ephemerides: [{ satellite: "R07", toe: time, toc: time }] } },
        /\.glonass: expected a channel/,
      ],
      [{ bits: [{ satellite: "E11", start: time }] }, /bits\[0\]\.satellite: expected one of GPS/],
    ]
  ) assert.throws(() => take(request), pattern);
  assert.throws(() => take({}, { systems: ["galilleo"] }), /systems: .* "galileo"\?/);
  assert.throws(
    () => take({}, { outages: [{ toS: 1, satellites: ["11"] }] }),
    /outage's satellites: expected/,
  );
});

Deno.test("a base's epoch needs its measurements, a place on the ground and a number that NMEA can give", () => {
  const good = { ...observing({ prn: 5 }), position: { xM: 6_378_200 }, station: 4095 };
  assert.deepEqual(take({ base: [good] }), []);
  for (
    const [change, field] of [
      [{ observations: undefined }, /base\[0\]\.observations: expected/],
      [observing({ prn: 99 }), /base\[0\]\.observations\.satellites\[0\]\.prn/],
      [{ position: { xM: 52.5, yM: 13.4, zM: 70 } }, /base\[0\]\.position: .*Earth's centre/],
      [{ station: 4096 }, /base\[0\]\.station/],
    ]
  ) assert.throws(() => take({ base: [{ ...good, ...change }] }), field);
});
