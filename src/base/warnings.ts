// Warnings about calls that work as documented, but probably not as their author meant.

/** docs/api.md explains each. */
export type WarningCode = `BUNQUET_${string}`;

/** A long-running program may meet ever new messages, so only the latest are remembered. */
const MOST_REMEMBERED = 1000;
const given = new Set<string>();

type Emit = (message: string, code: WarningCode) => void;

let emit: Emit = (message, code) => process.emitWarning(`bunquet: ${message}`, { code });

/** Gives each distinct message once. It should say what to write instead. */
export function warn(code: WarningCode, message: string): void {
  if (given.has(message)) return;
  given.add(message);
  if (given.size > MOST_REMEMBERED) given.delete(given.values().next().value as string);
  emit(message, code);
}

/** For the command, which prints warnings in its own form. */
export function redirectWarnings(to: Emit): void {
  emit = to;
}
