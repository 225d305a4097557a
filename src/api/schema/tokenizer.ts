// Splits a schema's text into words, names and punctuation, in linear time.
import { invalid, show } from "../../base/errors.ts";

const NAME_END = /[\s(){};=,"]/g;
const WORD_END = /[^\w-]/g;
const LINE_END = /[\n\r]/g;
const SPACE_END = /\S/g;

export class Tokenizer {
  #at = 0;
  /** Where the latest token began, which is where errors point. */
  #start = 0;

  constructor(private readonly text: string) {}

  #find(end: RegExp): number {
    end.lastIndex = this.#at;
    return end.exec(this.text)?.index ?? this.text.length;
  }

  /** Skips white space and comments. Where a name is due, `#` starts that name and not a comment. */
  #skip(isBeforeName = false): void {
    for (;;) {
      this.#start = this.#at = this.#find(SPACE_END);
      if (this.#isNext("//") || (this.#isNext("#") && !isBeforeName)) this.#at = this.#find(LINE_END);
      else if (this.#isNext("/*")) {
        const end = this.text.indexOf("*/", this.#at + 2);
        if (end < 0) throw this.error("this comment has no closing */");
        this.#at = end + 2;
      } else return;
    }
  }

  #isNext(text: string): boolean {
    return this.text.startsWith(text, this.#at);
  }

  #consumeUpTo(end: number): string {
    this.#at = end;
    return this.text.slice(this.#start, end);
  }

  get isAtEnd(): boolean {
    this.#skip();
    return this.#at === this.text.length;
  }

  accept(mark: string): boolean {
    this.#skip();
    const isNext = this.#isNext(mark);
    if (isNext) this.#at += mark.length;
    return isNext;
  }

  expect(mark: string, what = `"${mark}"`): void {
    if (!this.accept(mark)) throw this.expected(what);
  }

  /** Consumes the match of a sticky pattern, if it matches here. The pattern must have a bounded length. */
  match(pattern: RegExp, isBeforeName = false): string[] | undefined {
    this.#skip(isBeforeName);
    pattern.lastIndex = this.#at;
    const found = pattern.exec(this.text) ?? undefined;
    this.#at += found?.[0].length ?? 0;
    return found;
  }

  /** The next word in upper case, or "" if there is none. */
  word(): string {
    this.#skip();
    return this.#consumeUpTo(this.#find(WORD_END)).toUpperCase();
  }

  integer(what: string, least = -(2 ** 31), greatest = 2 ** 31 - 1): number {
    const word = this.word();
    const value = /^-?\d{1,10}$/.test(word) ? Number(word) + 0 : Number.NaN;
    if (!(value >= least && value <= greatest)) throw this.expected(`${what}, from ${least} to ${greatest}`);
    return value;
  }

  name(): string {
    this.#skip(true);
    if (this.#isNext('"')) return this.#quoted();
    const name = this.#consumeUpTo(this.#find(NAME_END));
    if (name === "") throw this.expected("a name");
    return name;
  }

  /** The text before the next match of a global pattern. */
  upTo(end: RegExp): string {
    this.#start = this.#at;
    return this.#consumeUpTo(this.#find(end));
  }

  #quoted(): string {
    const { text } = this;
    let end = this.#at + 1;
    while (end < text.length && text[end] !== '"') end += text[end] === "\\" ? 2 : 1;
    try {
      return JSON.parse(this.#consumeUpTo(end + 1));
    } catch {
      throw this.error("a quoted name must be a whole JSON string, on one line");
    }
  }

  /** Consumes the rest of an open bracket, and returns what it holds. Brackets within quotes do not count. */
  upToClosingBracket(): string {
    const start = this.#at;
    let isQuoted = false;
    for (let open = 1; open > 0; this.#at++) {
      if (this.#at >= this.text.length) throw this.error('this "(" is never closed');
      if (this.#isNext('"')) isQuoted = !isQuoted;
      else if (isQuoted) this.#at += Number(this.#isNext("\\"));
      else open += Number(this.#isNext("(")) - Number(this.#isNext(")"));
    }
    return this.text.slice(start, this.#at - 1);
  }

  expected(what: string, advice = ""): Error {
    const [found] = /^(?:[\w-]+|.)/su.exec(this.text.slice(this.#start, this.#start + 80)) ?? [];
    return this.error(`expected ${what}, but found ${found ? show(found) : "the end of the text"}.${advice}`);
  }

  /** Lines and columns count from 1. */
  error(message: string): Error {
    const { text } = this;
    let [line, lineStart] = [1, 0];
    for (let at = 0; at < this.#start; at++) {
      if (text[at] !== "\n" && (text[at] !== "\r" || text[at + 1] === "\n")) continue;
      line++;
      lineStart = at + 1;
    }
    return invalid(`line ${line}, column ${this.#start - lineStart + 1} of the schema: ${message}`);
  }
}
