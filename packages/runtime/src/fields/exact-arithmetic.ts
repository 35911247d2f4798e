import { digitsOf, fromUnits, toUnits, type Digits } from './exact-number.js';

const PLAIN = /^-?\d+(?:\.\d+)?$/;

const power = (digits: number): bigint => 10n ** BigInt(digits);

/** The quotient, with a half rounded away from zero. */
function roundedQuotient(dividend: bigint, divisor: bigint): bigint {
  const doubled = (2n * dividend) / divisor;
  return (doubled + (doubled < 0n ? -1n : 1n)) / 2n;
}

/** A decimal number to calculate with: a count of steps of 10^-scale. */
export class Exact {
  readonly #units: bigint;
  readonly #scale: number;

  private constructor(units: bigint, scale: number) {
    this.#units = units;
    this.#scale = scale;
  }

  static of(value: string | number | bigint): Exact {
    const text = String(value);
    if (PLAIN.test(text)) {
      const point = text.indexOf('.');
      return new Exact(BigInt(text.replace('.', '')), point < 0 ? 0 : text.length - point - 1);
    }
    const digits = digitsOf(text) as Digits;
    return new Exact(toUnits(digits, digits.fraction.length), digits.fraction.length);
  }

  plus(other: Exact): Exact {
    const scale = Math.max(this.#scale, other.#scale);
    return new Exact(this.#unitsAt(scale) + other.#unitsAt(scale), scale);
  }

  times(other: Exact): Exact {
    return new Exact(this.#units * other.#units, this.#scale + other.#scale);
  }

  /** Rounded to this many digits after the point. The divisor is not zero. */
  over(divisor: Exact, digits: number): Exact {
    const dividend = this.#units * power(digits + divisor.#scale);
    return new Exact(roundedQuotient(dividend, divisor.#units * power(this.#scale)), digits);
  }

  rounded(digits: number): Exact {
    return digits >= this.#scale
      ? this
      : new Exact(roundedQuotient(this.#units, power(this.#scale - digits)), digits);
  }

  toString(): string {
    return fromUnits(this.#units, this.#scale);
  }

  #unitsAt(scale: number): bigint {
    return scale === this.#scale ? this.#units : this.#units * power(scale - this.#scale);
  }
}
