// Warnings about calls that work as documented, but probably not as their author meant.

/** docs/compatibility.md explains each. */
export type WarningCode = `BUNQUET_${string}`;

/** A long-running program may meet ever new messages, so only the latest are remembered. */
const MOST_REMEMBERED = 1000;
const given = new Set<string>();

const MOST_ON_A_SUBJECT = 10;
const countsBySubject = new Map<string, number>();

type Emit = (message: string, code: WarningCode) => void;

let emit: Emit = (message, code) => process.emitWarning(`bunquet: ${message}`, { code });

/**
 * Gives each distinct message once. It should say what to write instead. Messages that differ with each value or file
 * name their `subject`, such as the column or the folder, so that a loop does not fill the log with them.
 */
export function warn(code: WarningCode, message: string, subject?: string): void {
  if (given.has(message)) return;
  const count = subject === undefined ? 0 : countOn(`${code} ${subject}`);
  if (count > MOST_ON_A_SUBJECT) return;
  given.add(message);
  if (given.size > MOST_REMEMBERED) given.delete(given.values().next().value as string);
  emit(count === MOST_ON_A_SUBJECT ? `${message}. Further warnings like this one are left out` : message, code);
}

function countOn(subject: string): number {
  const count = (countsBySubject.get(subject) ?? 0) + 1;
  countsBySubject.set(subject, count);
  if (countsBySubject.size > MOST_REMEMBERED) countsBySubject.delete(countsBySubject.keys().next().value as string);
  return count;
}

/** For the command, which prints warnings in its own form. */
export function redirectWarnings(to: Emit): void {
  emit = to;
}
