import assert from "node:assert/strict";
import { test } from "node:test";
import { shareOf, stopsOf, valueAt } from "../../nullcline/assets/js/slider.mjs";

const TRACKS = [
  [[0, 10], false],
  [[-3, 0.7], false],
  [[0.12345, 0.98765], false],
  [[2e-12, 9e-12], false],
  [[1e-9, 1e6], true],
  [[0.37, 0.41], true],
];

test("the ends of the track give the ends of the range, even off the grid", () => {
  for (const [range, log] of TRACKS) {
    const values = [-0.2, 0, 1, 1.2].map((share) => valueAt(share, 0.004, range, log));
    assert.deepEqual(values, [range[0], range[0], range[1], range[1]]);
  }
});

test("along the track, values never fall, stay in range, and lie under the thumb", () => {
  for (const [range, log] of TRACKS) {
    let last = range[0];
    for (let position = 0; position <= 1000; position++) {
      const value = valueAt(position / 1000, 0.004, range, log);
      assert.ok(last <= value && value <= range[1], `${value} in ${range}`);
      assert.ok(Math.abs(shareOf(value, range, log) - position / 1000) < 0.0021, `${value}`);
      last = value;
    }
  }
});

test("a value has as few digits as the gesture allows", () => {
  assert.equal(valueAt(0.123456, 0.004, [0, 10], false), 1.23);
  assert.equal(valueAt(0.123456, 0.00005, [0, 10], false), 1.2346);
  assert.equal(valueAt(0.123456, 0.004, [0, 1e-11], false), 1.23e-12);
  assert.equal(valueAt(0.25, 0.004, [1e-9, 10], true), 3.16e-7);
});

test("the finest key step moves a value that is off the grid, in the right direction", () => {
  for (const [range, log] of TRACKS) {
    const value = valueAt(0.3141592653, 1e-10, range, log);
    const [down, up] = [-0.0002, 0.0002].map((step) =>
      valueAt(shareOf(value, range, log) + step, 0.0001, range, log),
    );
    assert.ok(down < value && value < up, `${down}, ${value}, ${up}`);
  }
});

test("values that the track cannot show stand at its ends", () => {
  assert.equal(shareOf(Infinity, [0, 10], false), 1);
  assert.equal(shareOf(Infinity, [1, 10], true), 1);
  assert.equal(shareOf(0, [1, 10], true), 0);
  assert.equal(shareOf(-1, [1, 10], true), 0);
});

test("a slider's stops hold its ends and its default, and leave no gap that a hand would feel", () => {
  for (const [range, log] of [...TRACKS, [[1e9, 1e9 + 5], false], [[-1e-30, 1e-30], false]]) {
    const usual = valueAt(0.3141592653, 1e-10, range, log);
    const stops = stopsOf(range, log, usual);
    assert.deepEqual([stops[0], stops.at(-1), stops.includes(usual)], [...range, true]);
    assert.ok(120 < stops.length && stops.length <= 303, `${stops.length} in ${range}`);
    const shares = stops.map((value) => shareOf(value, range, log));
    for (const [k, share] of shares.slice(1).entries())
      assert.ok(shares[k] < share && share - shares[k] < 0.0112, `${stops[k]} in ${range}`);
  }
});

test("stops are round numbers, and include zero", () => {
  assert.deepEqual(stopsOf([0, 12], false, 5).slice(0, 4), [0, 0.1, 0.2, 0.3]);
  assert.deepEqual(stopsOf([0.003, 1], false, Infinity).slice(0, 3), [0.003, 0.005, 0.01]);
  assert.ok(stopsOf([-3, 0.7], false, 0.5).some((value) => Object.is(value, 0)));
});
