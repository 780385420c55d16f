import assert from "node:assert/strict";
import { test } from "node:test";
import { tidy, written, writtenRange } from "../../nullcline/assets/js/numbers.mjs";

test("a written number reads back exactly, and has no plus for a link to escape", () => {
  for (const value of [0, -0.5, 0.1 + 0.2, 5e-324, 1e-9, 1e21, -1.5e300]) {
    assert.equal(Number(written(value)), value);
    assert.doesNotMatch(written(value), /\+/);
  }
  assert.equal(written(1e21), "1e21");
});

test("tidy keeps the digits that the resolution can tell apart", () => {
  assert.equal(tidy(1.23456, 0.01), 1.23);
  assert.equal(tidy(1.23456, 0.09), 1.23);
  assert.equal(tidy(1.23456, 0.009), 1.235);
  assert.equal(tidy(-123456, 500), -123500);
  assert.equal(tidy(1.23456e-30, 2e-32), 1.23e-30);
});

test("tidy leaves no binary dust and no negative zero", () => {
  assert.equal(tidy(0.31, 0.1), 0.3);
  assert.equal(tidy(-0.001, 0.1), 0);
});

test("without a usable resolution the value stays", () => {
  for (const resolution of [0, -1, NaN, Infinity]) assert.equal(tidy(1.2345, resolution), 1.2345);
});

test("a range is as short as its width allows", () => {
  assert.equal(writtenRange([-0.031234, 2.987654]), "-0.03:2.99");
  assert.equal(writtenRange([5.0001234, 5.0009876]), "5.000123:5.000988");
});

test("a small positive end is not rounded to zero, which a log axis could not show", () => {
  assert.equal(writtenRange([1.2345e-9, 876.54]), "1.2e-9:877");
});
