import { setImmediate } from "node:timers/promises";

/**
 * The result of `action`, and the warnings that it gave, as `{ code, message }`. A process gives each distinct message
 * once, so each test needs a file or column name of its own.
 */
export async function withWarnings(action) {
  const warnings = [];
  const { emitWarning } = process;
  process.emitWarning = (message, { code } = {}) => warnings.push({ code, message });
  try {
    const result = await action();
    await setImmediate();
    return { result, warnings };
  } finally {
    process.emitWarning = emitWarning;
  }
}
