// Lists of column names as people type them, such as "id, tag" or ['id', 'tag']. A name may itself begin with a space
// or hold quotes, so one that a column has is never changed.
import { openPlan } from "../api/open-plan.ts";
import { TABLE_CHECKS } from "../api/read-options.ts";
import type { Source } from "../api/source-type.ts";
import { checkOptions } from "../base/arguments.ts";
import type { DatasetPlan } from "../dataset/dataset-plan.ts";
import type { Filter } from "../expr/expression.ts";
import { lookUpNode } from "../format/names.ts";
import { runAsync } from "../native/run.ts";
import type { Access } from "./sources.ts";

/** From the name as it was typed to the barest one. */
function readingsOf(name: string): string[] {
  const trimmed = name.trim();
  const unlisted = trimmed.replace(/^\[\s*/, "").replace(/^([^[]*?)\s*\]$/, "$1");
  return [name, name.replace(/^ /, ""), trimmed, unlisted, unlisted.replace(/^['"`‘“](.*)['"`’”]$/s, "$1")];
}

export function resolveNames(names: readonly string[], exists: (name: string) => boolean): string[] {
  const resolved = names.flatMap((name) => {
    const readings = readingsOf(name);
    // A comma at the end leaves an empty name.
    return readings.find(exists) ?? (readings.at(-1) || []);
  });
  return resolved.length > 0 ? resolved : [...names];
}

/** Resolves each list. The source's schema is read only if a name has more than one reading. */
export async function resolveNameLists(
  lists: readonly (string[] | undefined)[],
  source: Source,
  options: Access & { filter?: Filter },
): Promise<readonly (string[] | undefined)[]> {
  if (lists.flat().every((name) => name === undefined || (name !== "" && readingsOf(name).at(-1) === name)))
    return lists;
  // With `missingColumns`, even one file gets a dataset's plan, which has a schema.
  const checked = checkOptions({ ...options, missingColumns: "null" }, TABLE_CHECKS, "bunquet");
  const plan = (await runAsync(openPlan(source, checked, { isSync: false, keeps: "summary" }))) as DatasetPlan;
  plan.release();
  const { footer } = plan.schema.info;
  return lists.map((names) => names && resolveNames(names, (name) => lookUpNode(footer, name) !== undefined));
}
