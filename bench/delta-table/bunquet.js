// usage: bunquet.js FOLDER COLUMN LEAST GREATEST CALLS
import { bunquet, takeTurn } from "../harness/turn.js";

const [folder, column, least, greatest] = process.argv.slice(2);

await takeTurn(
  () => bunquet.readColumns(folder, { filter: [column, "between", [Number(least), Number(greatest)]] }),
  (table) => Number(table.column("id").values.reduce((total, id) => total + id, 0n)),
);
