import assert from "node:assert/strict";
import { ParquetError } from "bunquet";

/**
 * For `assert.throws` and `assert.rejects`: a ParquetError with this code, whose other properties equal or match these.
 * @param {string} code
 * @param {Record<string, unknown>} [properties]
 */
export function parquetError(code, properties = {}) {
  return (error) => {
    assert.ok(error instanceof ParquetError, `not a ParquetError: ${error?.stack}`);
    for (const [name, expected] of Object.entries({ code, ...properties })) {
      if (expected instanceof RegExp) assert.match(error[name], expected);
      else assert.equal(error[name], expected, `${name} is ${error[name]}, not ${expected}, in: ${error.message}`);
    }
    return true;
  };
}
