// Stops at Polars' own DataFrame.
import pl, { type DataFrame, type LazyDataFrame } from "nodejs-polars";
import type { Job } from "../protocol.ts";
import { type Cells, runTrial, type Trial } from "../trial.ts";
import { dependencies } from "./package.json";

function filtered(scan: LazyDataFrame, { task, filter }: Job): LazyDataFrame {
  const between = (column: string, least: pl.Expr | number, greatest: pl.Expr | number): pl.Expr =>
    pl.col(column).gtEq(least).and(pl.col(column).ltEq(greatest));
  if (filter) return scan.filter(between(filter.column, filter.least, filter.greatest));
  if (task !== "q6") return scan;
  const day = (text: string): pl.Expr =>
    pl
      .lit(Date.parse(text) / 86_400_000)
      .cast(pl.Int32)
      .cast(pl.Date);
  const decimal = (text: string): pl.Expr => pl.lit(text).cast(pl.Decimal(15, 2));
  return scan.filter(
    between("l_shipdate", day("1994-01-01"), day("1994-12-31"))
      .and(between("l_discount", decimal("0.05"), decimal("0.07")))
      .and(pl.col("l_quantity").lt(decimal("24"))),
  );
}

function read(job: Job): Promise<DataFrame> {
  const scan = filtered(pl.scanParquet(job.path), job);
  return (job.isEveryColumn ? scan : scan.select(...job.columns)).collect();
}

function cellsOf(frame: DataFrame, job: Job): Cells {
  // Cast so that the JSON has exact numbers, as the recorded cells do.
  const plain = (name: string): pl.Expr => {
    const { variant } = frame.getColumn(name).dtype;
    const column = pl.col(name).gather(job.probeRows);
    if (job.listLength) return column.cast(pl.List(pl.Float64));
    if (variant === "Decimal" || variant === "Float32") return column.cast(pl.Float64);
    return variant === "Date" || variant === "Datetime" ? column.cast(pl.Datetime("ms")).cast(pl.Int64) : column;
  };
  const records = JSON.parse(String(frame.select(...job.columns.map(plain)).writeJSON({ format: "json" })));
  return { rows: frame.height, get: (row, column) => records[job.probeRows.indexOf(row)][job.columns[column]] };
}

await runTrial(dependencies["nodejs-polars"], async (job): Promise<Trial> => {
  if (job.task !== "write") return { run: () => read(job), inspect: (frame: DataFrame) => cellsOf(frame, job) };
  const frame = await read(job);
  return { run: () => frame.writeParquet(job.output as string, { compression: "snappy" }) };
});
