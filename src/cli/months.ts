// The names of the months, as dates in text spell them.

const MONTHS = "january february march april may june july august september october november december".split(" ");

/** The number, from 1, of the first month whose English name starts with this text in any letter case, or else 0. */
export function monthNumber(text: string): number {
  return MONTHS.findIndex((name) => name.startsWith(text.toLowerCase())) + 1;
}
