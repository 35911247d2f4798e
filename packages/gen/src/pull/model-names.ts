import { capitalized } from 'storm-orm/internal/generator';
import { isUsableModelName } from '../resolve/model-names.js';
import { camelCase, fileFor, singularOf, SUFFIXES } from '../resolve/naming.js';
import { freeName } from './free-name.js';

/** Hands out model names that collide neither with each other, nor with what is generated for them. */
export class ModelNames {
  readonly #taken = new Set<string>();

  constructor(existing: readonly string[]) {
    for (const name of existing) this.#take(name);
  }

  claim(table: string): string {
    const pascal = capitalized(camelCase(table));
    const base = /^[\p{Lu}\p{Lo}]/u.test(pascal) ? pascal : `Table${pascal}`;
    const isFree = (name: string): boolean =>
      isUsableModelName(name) && this.#parts(name).every((part) => !this.#taken.has(part));
    return this.#take(freeName([singularOf(base), base, `${singularOf(base)}Model`], isFree));
  }

  #parts(name: string): string[] {
    return [`${fileFor(name)}.ts`, ...SUFFIXES.map((suffix) => name + suffix)];
  }

  #take(name: string): string {
    for (const part of this.#parts(name)) this.#taken.add(part);
    return name;
  }
}
