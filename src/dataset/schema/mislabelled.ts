// Some writers mark a column as Arrow's null type although it has values. A dataset takes that type for nulls, and a
// footer need not count them, so such a leaf is read beforehand wherever its type matters.

import { partsOf } from "../../expr/constants.ts";
import type { Footer } from "../../format/footer.ts";
import { foldCase } from "../../format/names.ts";
import { type Opened, releaseOpened } from "../../io/open.ts";
import type { Steps } from "../../native/job.ts";
import { ScanMetrics } from "../../scan/metrics.ts";
import type { ScanPlan } from "../../scan/plan.ts";
import { selectFileRows } from "../../scan/selection.ts";
import { TableReader } from "../../scan/table-reader.ts";
import type { ColumnData } from "../../table/column-data.ts";
import { Projection } from "../../table/projection.ts";
import type { Fragment } from "../listing/fragment.ts";
import { isVoid } from "./widen.ts";

function holdsValues({ children, nullCount, length }: ColumnData): boolean {
  return children.length > 0 ? children.some(holdsValues) : nullCount < length;
}

function* hasValuesIn(file: Fragment, opened: Opened, node: number, plan: ScanPlan): Steps<boolean> {
  const { info } = opened.file;
  const options = { signal: plan.options.signal, limits: plan.options.limits, threads: 1 };
  const context = { file, opened, options, isSync: plan.context.isSync, metrics: new ScanMetrics({}) };
  const reader = new TableReader(context, new Projection(info, undefined, "arrow", [node]), "filter");
  for (const group of info.footer.groupRows.keys()) {
    const selection = selectFileRows(info, { rowGroups: [group] });
    if (selection.rows > 0 && (yield* reader.read(selection)).some(holdsValues)) return true;
  }
  return false;
}

/** For each file that has some: its leaf nodes of the null type that hold values. */
export function* findMislabelled(
  fragments: readonly Fragment[],
  plan: ScanPlan,
  open: (fragment: Fragment) => Steps<Opened>,
): Steps<Map<Fragment, number[]>> {
  const found = new Map<Fragment, number[]>();
  const footers = new Set<Footer>();
  for (const { summary, splitRange } of fragments) {
    if (summary) footers.add(summary.schema.footer);
    if (splitRange) footers.add(splitRange.schema.footer);
  }
  const { columns, filter, schema } = plan.options;
  if (footers.size < 2 && !filter && !schema) return found;
  const suspects = [...footers].filter((footer) => footer.hasLeafOf("UNKNOWN"));
  if (suspects.length === 0) return found;

  const fieldOf = (footer: Footer, node: number): string => foldCase(footer.name(footer.topLevelOf(node)));
  const names = (paths: readonly (string | number)[], field: string): boolean =>
    paths.some((path) => typeof path === "number" || foldCase(path).startsWith(field));
  const tested = partsOf(filter).map(({ path }) => path);
  const typed = new Set<string>();
  for (const footer of footers.size > 1 ? footers : [])
    for (const node of footer.leaves) if (!isVoid(footer.node(node))) typed.add(fieldOf(footer, node));
  const matters = (field: string): boolean =>
    names(tested, field) || ((schema !== undefined || typed.has(field)) && (!columns || names(columns, field)));
  const nodesOf = new Map<Footer | undefined, number[]>(
    suspects.map((footer) => [
      footer,
      [...footer.leaves].filter((node) => isVoid(footer.node(node)) && matters(fieldOf(footer, node))),
    ]),
  );
  function* probe(fragment: Fragment): Steps<void> {
    const opened = yield* open(fragment);
    try {
      for (const node of nodesOf.get(fragment.summary?.schema.footer) ?? [])
        if (yield* hasValuesIn(fragment, opened, node, plan))
          found.set(fragment, [...(found.get(fragment) ?? []), node]);
    } finally {
      releaseOpened(opened);
    }
  }
  yield* plan.each(
    fragments.filter(({ summary }) => nodesOf.get(summary?.schema.footer)?.length),
    probe,
  );
  return found;
}
