// The timers that a call waits for. The global ones may be a test's fakes, which never fire, or jsdom's, which lack
// `setImmediate` and `unref`. Bun takes time to load node:timers, so there the globals are kept as they are at the start.
import { builtin } from "./builtins.ts";

type Timers = Pick<typeof import("node:timers"), "clearTimeout" | "setImmediate" | "setTimeout">;

export const { clearTimeout, setImmediate, setTimeout }: Timers = process.versions.bun ? globalThis : builtin("timers");
