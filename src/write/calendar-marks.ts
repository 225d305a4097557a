// Warns where key-value metadata, probably copied from a file of Spark's, would change how the written dates are read.
import { warn } from "../base/warnings.ts";
import { dropCalendarMarks, type KeyValueMetadata } from "../format/key-values.ts";

export function warnOfCalendarMarks(keyValues: KeyValueMetadata | undefined): void {
  if (!keyValues) return;
  const kept = dropCalendarMarks(new Map(keyValues));
  const marks = [...keyValues].filter(([key]) => !kept.has(key) && !key.endsWith(".timeZone"));
  if (marks.length === 0) return;
  const names = marks.map(([key, value]) => (value ? `${key} (${value})` : key)).join(" and ");
  warn(
    "BUNQUET_LEGACY_CALENDAR",
    `\`keyValueMetadata\` says that dates are in Spark's legacy calendar, so early ones will read back as other days; leave out ${names}`,
  );
}
