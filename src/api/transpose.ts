import { expected, isCount } from "../base/arguments.ts";
import { allocate, widthOf } from "../base/dtype.ts";
import { invalid, ParquetError, show } from "../base/errors.ts";
import { type Strided, TransposeRequest } from "../native/abi.ts";
import { JobBuilder, perform } from "../native/job.ts";
import { type Pins, refuseOverlap } from "../native/memory.ts";
import { U64 } from "../native/request.ts";
import { runSync } from "../native/run.ts";
import { type CheckedMatrix, checkMatrix, type MatrixLike } from "../table/matrix.ts";

/**
 * Copies a column-major matrix into a row-major one. Row `i` goes to row `rowIndices[i]`, or else to row `i`.
 *
 * @example
 * import { copyToRowMajor, matrix, readMatrix } from "bunquet";
 *
 * const columns = await readMatrix("features.parquet", { dtype: "float32" });
 * const rows = matrix("float32", ...columns.shape, { order: "row" });
 * copyToRowMajor(columns, rows);
 */
export function copyToRowMajor(
  from: MatrixLike,
  to: MatrixLike,
  rowIndices?: ArrayLike<number> | ArrayLike<bigint>,
): void {
  const source = checkMatrix(from, "`from`");
  const target = checkMatrix(to, "`to`");
  const [rows, columns] = source.shape;
  if (source.dtype !== target.dtype) {
    throw new ParquetError(
      "TYPE_MISMATCH",
      `\`from\` is ${source.dtype} and \`to\` is ${target.dtype}; they must be the same`,
    );
  }
  if (target.shape[0] < rows || target.shape[1] < columns) {
    throw new ParquetError(
      "TARGET_TOO_SMALL",
      `\`from\` is ${rows} × ${columns}, and \`to\` is only ${target.shape.join(" × ")}`,
    );
  }
  if (rows > 1 && source.stride[0] !== 1) throw invalid("`from` must be column-major: its stride must start with 1");
  if (columns > 1 && target.stride[1] !== 1) throw invalid('`to` must be row-major; make it with `{ order: "row" }`');
  const indices = rowIndices === undefined ? [] : checkRowIndices(rowIndices, rows, target.shape[0]);

  const builder = new JobBuilder(TransposeRequest, true);
  const head = {
    from: strided(source, "`from`", builder.pins),
    to: strided(target, "`to`", builder.pins),
    rows,
    columns,
    rowIndices: builder.array(U64, indices),
    dtype: source.dtype,
  };
  refuseOverlap([
    { ...head.from.region, name: "`from`" },
    { ...head.to.region, name: "`to`" },
  ]);
  runSync(perform(builder.build("transpose", head), () => undefined));
}

function strided({ cells, stride, dtype }: CheckedMatrix, name: string, pins: Pins): Strided {
  return {
    region: pins.add(cells, name),
    rowStride: stride[0] * widthOf(dtype),
    columnStride: stride[1] * widthOf(dtype),
  };
}

function checkRowIndices(given: ArrayLike<number | bigint>, rows: number, targetRows: number): Float64Array {
  if (typeof given !== "object" || given?.length !== rows) {
    throw expected("`rowIndices`", `an array with an entry for each of the ${rows} rows`, given);
  }
  const indices = allocate("float64", rows, "copy fewer rows at once");
  const taken = allocate("uint8", Math.ceil(targetRows / 8), "copy into a view");
  for (let i = 0; i < rows; i++) {
    const entry = given[i];
    const row = typeof entry === "bigint" ? Number(entry) : entry;
    if (!isCount(row) || row >= targetRows)
      throw invalid(`\`rowIndices\`[${i}] is ${show(entry)}, and \`to\` has rows 0 to ${targetRows - 1}`);
    const [byte, bit] = [Math.floor(row / 8), 1 << (row % 8)];
    if (taken[byte] & bit) throw invalid(`\`rowIndices\` lists row ${row} twice, so two rows would overlap there`);
    taken[byte] |= bit;
    indices[i] = row;
  }
  return indices;
}
