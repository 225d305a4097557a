// The ways in which a source becomes the plan of a dataset.

import { invalid, ParquetError } from "../base/errors.ts";
import { isMultiFile, isSplit } from "../io/dataset-sources.ts";
import { type Opened, releaseOpened } from "../io/open.ts";
import { type CheckedSource, checkSource, isS3, nameOf } from "../io/source.ts";
import type { Steps } from "../native/job.ts";
import type { CheckedReadOptions } from "../scan/checked-options.ts";
import { contentsOf, Dataset, type DatasetContents } from "./dataset.ts";
import { type DatasetContext, DatasetPlan, type PlanPurpose } from "./dataset-plan.ts";
import { contentAt } from "./listing/folder.ts";
import type { Fragment, SplitSchema } from "./listing/fragment.ts";
import { globTextOf, isGlob } from "./listing/glob.ts";
import type { DatasetInput } from "./listing/list-files.ts";
import { NO_PARTITION } from "./listing/partitions.ts";
import { mayBeMissingObject } from "./listing/prefix.ts";
import { treeOf } from "./schema/merged-schema.ts";
import { fragmentsOfSplit } from "./splits/split.ts";
import { describeSchema } from "./splits/split-schema.ts";
import { splitsOf } from "./splits/splitting.ts";

/** Lists may hold lists. This also stops one that holds itself. */
const DEEPEST_LIST = 32;

/** Checks a source, which may be a list, a Dataset or a split, and flattens it into a list of our own. */
function inputsOf(
  source: unknown,
  name = "the source",
  depth = 0,
  schemas = new Map<string, SplitSchema>(),
): DatasetInput[] {
  if (Array.isArray(source)) {
    if (source.length === 0) throw invalid(`${name} is an empty list; give at least one file`);
    if (depth > DEEPEST_LIST) throw invalid(`the source nests lists more than ${DEEPEST_LIST} deep; flatten it`);
    return Array.from(source, (entry, i) =>
      inputsOf(entry, `${depth ? name : "source"}[${i}]`, depth + 1, schemas),
    ).flat();
  }
  const { fragments: own, defaults } = contentsOf(source) ?? {};
  const fragments = isSplit(source) ? fragmentsOfSplit(source, name, schemas) : own;
  if (!fragments) {
    const checked = checkSource(source, name);
    const given = checked.kind === "path" || checked.kind === "remote" ? undefined : source;
    return [{ fragment: { source: checked, given, partition: NO_PARTITION }, hasKeysInPath: true }];
  }
  const renewed = (fragment: Fragment): Fragment => {
    if (fragment.given !== undefined) return { ...fragment, source: checkSource(fragment.given, name) };
    // Within a list, each Dataset may have a store and credentials of its own.
    if (fragment.source.kind !== "remote") return { ...fragment };
    return { ...fragment, source: { ...fragment.source, defaults: { ...fragment.source.defaults, ...defaults } } };
  };
  return fragments.map((fragment) => ({ fragment: renewed(fragment), hasKeysInPath: false }));
}

function singleInput(source: CheckedSource): DatasetInput[] {
  return [{ fragment: { source, partition: NO_PARTITION }, hasKeysInPath: false }];
}

function* prepared(plan: DatasetPlan): Steps<DatasetPlan> {
  try {
    yield* plan.prepare();
    return plan;
  } catch (error) {
    plan.release();
    throw error;
  }
}

function planOfInputs(
  inputs: readonly DatasetInput[],
  options: CheckedReadOptions,
  purpose: PlanPurpose,
  name?: string,
): Steps<DatasetPlan> {
  if (options.metadata || options.index) {
    throw invalid(
      "`metadata` and `index` describe one file; for several, `open` each with its own, and give a list of those",
      { file: name },
    );
  }
  return prepared(new DatasetPlan(inputs, options, purpose, name));
}

/** The options that a Dataset was opened with, or that all of some splits agree on. */
function defaultsOf(source: unknown, inputs: readonly DatasetInput[]): DatasetContents["defaults"] {
  const allowsMissing = inputs.every(({ fragment }) => fragment.splitRange?.missingColumns === "null");
  const ignoreCase = inputs.every(({ fragment }) => fragment.splitRange?.ignoreCase);
  return (
    contentsOf(source)?.defaults ?? {
      ...(allowsMissing && { missingColumns: "null" }),
      ...(ignoreCase && { ignoreCase }),
    }
  );
}

export function planOfSeveral(given: unknown, options: CheckedReadOptions, purpose: PlanPurpose): Steps<DatasetPlan> {
  const inputs = inputsOf(given);
  const defaults = defaultsOf(given, inputs);
  const limits = defaults.limits ? { ...defaults.limits, ...options.limits } : options.limits;
  return planOfInputs(inputs, { ...defaults, ...options, limits }, purpose);
}

/** The source is a folder, a glob or an S3 prefix. */
export function planOfFolder(
  source: CheckedSource,
  options: CheckedReadOptions,
  purpose: PlanPurpose,
): Steps<DatasetPlan> {
  return planOfInputs(singleInput(source), options, purpose, nameOf(source));
}

/** For a source that did not open as a file. Throws that `error` unless the source names several files. */
export function* planIfSeveral(
  error: unknown,
  source: CheckedSource,
  options: CheckedReadOptions,
  purpose: PlanPurpose,
): Steps<DatasetPlan> {
  if (!(isS3(source) && !purpose.isSync && (yield* mayBeMissingObject(error)))) {
    if (source.kind !== "path" || !(error instanceof ParquetError) || error.code !== "IO") throw error;
    const content = yield* contentAt(source, purpose.isSync);
    if (content ? content.file : !isGlob(globTextOf(source))) throw error;
  }
  return yield* planOfFolder(source, options, purpose);
}

/** One file as a dataset, for the options that `FilePlan` lacks. The plan takes over the caller's hold on the file. */
export function planOfOpenFile(
  opened: Opened,
  name: string | undefined,
  options: CheckedReadOptions,
  purpose: PlanPurpose,
): Steps<DatasetPlan> {
  const { file } = opened;
  const plan = new DatasetPlan(singleInput({ kind: "file", file }), options, purpose, name);
  releaseOpened(opened);
  plan.metrics.addIo(opened, opened.counters);
  return prepared(plan);
}

export function* datasetSteps(
  source: unknown,
  chosen: DatasetContents["defaults"],
  forDelta: Pick<CheckedReadOptions, "version" | "partitionTimeZone">,
  context: DatasetContext,
): Steps<Dataset> {
  const isSingle = !isMultiFile(source);
  const inputs = inputsOf(source).map((input) => (isSingle ? { ...input, hasKeysInPath: false } : input));
  const defaults = { ...defaultsOf(source, inputs), ...chosen };
  const name = isSingle ? nameOf(inputs[0].fragment.source) : undefined;
  const plan = yield* planOfInputs(
    inputs,
    { ...defaults, ...forDelta, signal: context.signal },
    { ...context, keeps: "footer" },
    name,
  );
  plan.release();
  const { fragments, keys, delta } = plan;
  const schema = plan.schema.withWholeVariants((variant) => treeOf(variant).some(({ conflict }) => conflict));
  schema.refuseConflicts(schema.root, true);
  const files = fragments.map((fragment) => nameOf(fragment.source) ?? null);
  return new Dataset(
    { fragments: delta?.fragments ?? fragments, defaults },
    files,
    schema.annotations().schema(schema.info.footer.children(0)),
    delta?.tables.length === 1 ? delta.tables[0].version : null,
    (options) => splitsOf(fragments, describeSchema(schema, keys), delta?.tables, defaults, options),
  );
}
