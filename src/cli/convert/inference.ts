// Finds the type that holds every value of a column unchanged.
import { type FieldType, t } from "../../api/schema/builder.ts";
import { show } from "../../base/errors.ts";
import type { DateOrder, DecimalMark, TextFlags } from "./batch.ts";
import { FORMULA_GUARD } from "./csv.ts";
import { NULL_WORDS } from "./csv-layout.ts";
import { digitsOf, isObject } from "./json-lines.ts";
import { NOT_FINITE, NumberRange, PLAIN_NUMBER, plainNumber } from "./numbers.ts";
import { hasShortYear, needsOrder, parseTime, type Time } from "./times.ts";

/** The kinds of value, as bits. `NULL_WORD` is blank or such as NA, and `NOT_FINITE_WORD` text such as NaN. */
const [BOOLEAN, NUMBER, DATE, TIME, LOCAL, UTC, TEXT, NULL_WORD, NOT_FINITE_WORD, LIST, STRUCT] = Array.from(
  { length: 11 },
  (_, bit) => 1 << bit,
);
const TIME_KINDS: Record<Time["kind"], number> = { date: DATE, time: TIME, local: LOCAL, utc: UTC };
/** Such as 2310009E13 or 0e4621. Programs write a number with one digit before its exponent, or with a point or sign. */
const CODE_WITH_E = /^(?:0|\d{2,})[eE]\d+$/;
/** Objects with more distinct keys than this are not records, and are kept as JSON. So is what lies deeper. */
const [MOST_FIELDS, DEEPEST] = [1000, 50];
/** Nanoseconds in 64 bits reach this far from 1970. */
const MOST_NANO_SECONDS = 9_223_372_035;

/** How one file spells a column's values. */
export interface Spelling {
  readonly decimal?: DecimalMark | undefined;
  readonly dateOrder?: DateOrder | undefined;
}

/** What the current file's values allow. A reading is dropped at the first value that rules it out. */
class Readings {
  point: NumberRange | undefined;
  comma: NumberRange | undefined;
  orders: DateOrder[];
  /** The first number whose meaning depends on the reading. */
  number?: string;
  /** The first date with a year of two digits. */
  shortDate?: string;
  /** By separator, a date that can be read in both orders, or null once a date has shown the order. */
  readonly openDates = new Map<string, string | null>();

  constructor({ decimal, dateOrder }: TextFlags) {
    this.point = decimal === "comma" ? undefined : new NumberRange();
    this.comma = decimal === "point" ? undefined : new NumberRange();
    this.orders = dateOrder ? [dateOrder] : ["dmy", "mdy"];
  }
}

/** What has been seen of a column, or of a field or element within one. */
export class Inference {
  readonly fields = new Map<string, Inference>();
  element?: Inference;
  /** One for each file that has ended. */
  readonly spellings: Spelling[] = [];
  #kinds = 0;
  #readings: Readings;
  readonly #numbers = new NumberRange();
  #fractionDigits = 0;
  #farthestSeconds = 0;
  #nullWord?: string;
  #guarded?: string;
  /** The first number or boolean of JSON, which would lose its type in a column of text. */
  #unquoted?: string;
  /** Why values that may be numbers or dates stay text. */
  #doubt?: string;

  constructor(
    private readonly flags: TextFlags,
    private readonly depth = 0,
  ) {
    this.#readings = new Readings(flags);
  }

  get isEmpty(): boolean {
    return this.#kinds === 0;
  }

  get isText(): boolean {
    return (this.#kinds & TEXT) !== 0;
  }

  /** The decimal mark that this file's numbers prove, if they prove one. */
  get provenMark(): DecimalMark | undefined {
    const { point, comma } = this.#readings;
    if (this.isText || (point && comma)) return undefined;
    return point && !point.isWhole ? "point" : comma && !comma.isWhole ? "comma" : undefined;
  }

  addCell(cell: string): void {
    if (this.isText) {
      if (cell[0] === "'" && FORMULA_GUARD.test(cell)) this.#guarded ??= cell;
      this.#addSpelling(cell);
      return;
    }
    const text = cell.trim();
    if (text === "" || this.#addNumber(text) || this.#addTime(text)) this.#kinds |= text ? 0 : NULL_WORD;
    else if (/^(?:true|false)$/i.test(text)) this.#kinds |= BOOLEAN;
    else if (NOT_FINITE.test(text)) this.#kinds |= NOT_FINITE_WORD;
    else if (NULL_WORDS.test(text)) {
      this.#kinds |= NULL_WORD;
      this.#nullWord ??= cell;
    } else {
      this.#kinds |= TEXT;
      this.addCell(cell);
    }
  }

  addJson(value: unknown): void {
    if (value === null) return;
    const digits = digitsOf(value);
    if (digits !== undefined) {
      this.#kinds |= NUMBER;
      this.#unquoted ??= digits;
      if (PLAIN_NUMBER.test(digits)) this.#numbers.add(digits);
      else this.#numbers.addNotFinite();
    } else if (typeof value === "boolean") {
      this.#kinds |= BOOLEAN;
      this.#unquoted ??= String(value);
    } else if (typeof value === "string") {
      if (!this.isText && !this.#addTime(value)) this.#kinds |= NOT_FINITE.test(value) ? NOT_FINITE_WORD : TEXT;
      if (this.isText) this.#addSpelling(value);
    } else if (this.depth >= DEEPEST || this.fields.size > MOST_FIELDS) this.#kinds |= LIST | STRUCT;
    else if (isObject(value)) {
      this.#kinds |= STRUCT;
      for (const name in value) {
        if (!this.fields.has(name)) this.fields.set(name, new Inference(this.flags, this.depth + 1));
        this.fields.get(name)?.addJson(value[name]);
      }
    } else {
      this.#kinds |= LIST;
      this.element ??= new Inference(this.flags, this.depth + 1);
      for (const item of value as unknown[]) this.element.addJson(item);
    }
  }

  /** `--schema` may make numbers or dates of a column of text, so their spelling must be known all the same. */
  #addSpelling(cell: string): void {
    if (this.flags.schema === undefined || !/^\s*[-+−.\d]/.test(cell)) return;
    if (!this.#addNumber(cell.trim())) this.#addTime(cell.trim());
  }

  #addNumber(text: string): boolean {
    // Spares a column of dates the patterns of numbers.
    if (text[4] === "-" && text[7] === "-") return false;
    if (CODE_WITH_E.test(text)) return false;
    const readings = this.#readings;
    const point = readings.point && plainNumber(text, "point");
    const isAlike = point === text && !text.includes(".");
    const comma = readings.comma && (isAlike ? point : plainNumber(text, "comma"));
    if (point === undefined && comma === undefined) return false;
    if (point === undefined) readings.point = undefined;
    else readings.point?.add(point);
    if (comma === undefined) readings.comma = undefined;
    else readings.comma?.add(comma);
    if (point !== comma) readings.number ??= text;
    this.#kinds |= NUMBER;
    return true;
  }

  #addTime(text: string): boolean {
    const time = parseTime(text) ?? (needsOrder(text) ? this.#parseInEachOrder(text) : undefined);
    // 12:30 may as well be a score, or minutes and seconds.
    if (!time || (time.kind === "time" && !/:.*:|m$/i.test(text))) return false;
    this.#kinds |= TIME_KINDS[time.kind];
    this.#fractionDigits = Math.max(this.#fractionDigits, time.fraction.length);
    this.#farthestSeconds = Math.max(this.#farthestSeconds, Math.abs(time.seconds));
    return true;
  }

  #parseInEachOrder(text: string): Time | undefined {
    const readings = this.#readings;
    const times = readings.orders.map((order) => parseTime(text, order));
    const valid = times.filter((time) => time !== undefined);
    if (valid.length > 0) readings.orders = readings.orders.filter((_, i) => times[i]);
    if (!this.flags.dateOrder && hasShortYear(text)) readings.shortDate ??= text;
    if (valid.length > 0 && !this.flags.dateOrder) {
      // 13.01.2024 says nothing about 03/04/2024, which another program wrote.
      const [first, separator, second] = text.split(/(\D)/, 3);
      if (Number(first) > 12 || Number(second) > 12) readings.openDates.set(separator, null);
      else if (Number(first) !== Number(second) && !readings.openDates.has(separator))
        readings.openDates.set(separator, text);
    }
    return valid[0];
  }

  #decimalMark(delimiter: string | undefined, proven: ReadonlySet<DecimalMark | undefined>): DecimalMark | undefined {
    const { point, comma, number } = this.#readings;
    if (this.flags.decimal || number === undefined) return this.flags.decimal ?? "point";
    if (!comma) return "point";
    // Between commas, "1,2" is as likely to be a list.
    if (!point) return delimiter === "," && comma.scale < 2 ? undefined : "comma";
    if (proven.has("point") !== proven.has("comma") && (delimiter !== "," || proven.has("point")))
      return proven.has("point") ? "point" : "comma";
    return delimiter === ";" || number.includes(",") || proven.has("comma") ? undefined : "point";
  }

  /** Settles how the file spells its values. `proven` has the decimal marks that its columns prove. */
  endFile(index: number, delimiter: string | undefined, proven: ReadonlySet<DecimalMark | undefined>): void {
    const readings = this.#readings;
    const decimal = this.#decimalMark(delimiter, proven);
    const range = decimal && readings[decimal];
    if (range) this.#numbers.merge(range);
    else this.#doubt ??= `${show(readings.number)} can be read in two ways; give --decimal point or --decimal comma`;
    const date = readings.shortDate ?? [...readings.openDates.values()].find((open) => open !== null);
    const isOpen = date !== undefined;
    if (isOpen) {
      const flags = `--date-order dmy${readings.shortDate ? ", mdy or ymd" : " or --date-order mdy"}`;
      this.#doubt ??= `the date ${show(date)} is ambiguous; give ${flags}`;
    }
    this.spellings[index] = { decimal, dateOrder: isOpen ? undefined : readings.orders[0] };
    this.#readings = new Readings(this.flags);
    for (const child of [...this.fields.values(), this.element]) child?.endFile(index, delimiter, proven);
  }

  #scalarType(kinds: number): FieldType | undefined {
    if (kinds === BOOLEAN) return t.boolean();
    if (kinds === (NUMBER | NOT_FINITE_WORD)) this.#numbers.addNotFinite();
    if ((kinds & ~NOT_FINITE_WORD) === NUMBER) return this.#numbers.type();
    if (kinds === DATE) return t.date();
    const unit = this.#fractionDigits > 6 ? "ns" : this.#fractionDigits > 3 ? "us" : "ms";
    if (kinds === TIME) return t.time(unit, { utc: false });
    const isInRange = this.#farthestSeconds <= MOST_NANO_SECONDS * { ns: 1, us: 1e3, ms: 1e6 }[unit];
    return isInRange && (kinds === UTC || (kinds & ~DATE) === LOCAL)
      ? t.timestamp(unit, { utc: kinds === UTC })
      : undefined;
  }

  /** `note` is told what the user may want to decide otherwise. */
  type(path: string, note: (path: string, message: string) => void): FieldType {
    const kinds = this.#kinds;
    if (kinds === LIST) return t.list((this.element as Inference).type(path, note)).optional();
    if (kinds === STRUCT && this.fields.size > 0 && this.fields.size <= MOST_FIELDS)
      return t
        .struct([...this.fields].map(([name, field]) => [name, field.type(`${path}.${name}`, note)] as const))
        .optional();
    if (kinds & (LIST | STRUCT)) {
      if (this.fields.size > 0 || kinds !== STRUCT) note(path, "is kept as JSON, since its values have no one shape");
      return t.json().optional();
    }
    const typed = kinds & ~NULL_WORD;
    const type = this.#scalarType(typed);
    if (type && !this.#doubt && this.#nullWord === undefined) return type.optional();
    if (type) {
      const word = show(this.#nullWord);
      note(path, `stays text: ${this.#doubt ?? `it holds ${word}; if that means null, give --null ${word}`}`);
    } else if (this.#guarded && !this.flags.stripFormulaGuard)
      note(path, `holds ${show(this.#guarded)}; if \`cat\` put the apostrophe there, give --strip-formula-guard`);
    else if (this.isText && this.#unquoted)
      note(
        path,
        `holds text, so values such as ${this.#unquoted} become text too; --null or --schema decides otherwise`,
      );
    else if (!this.isText && typed & ~NOT_FINITE_WORD)
      note(path, "stays text, since no other type holds all its values unchanged; --schema sets one");
    return t.string().optional();
  }
}
