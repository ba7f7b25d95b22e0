/**
 * The secrets of one value, by where they stood, so that the next copy of it can say which have changed. They never
 * leave the process. A place is known by the object that held it and, in case that object was replaced, by its path.
 */
export class SecretPlaces {
  readonly #byHolder = new Map<unknown, Map<unknown, unknown>>();

  /** Says whether `earlier` had a different secret there. The holder is tried first, as an insertion shifts paths. */
  note(
    holder: object | undefined,
    path: string,
    key: unknown,
    secret: unknown,
    earlier: SecretPlaces | undefined,
  ): boolean {
    for (const place of [holder ?? '', path]) {
      const secrets = this.#byHolder.get(place) ?? new Map<unknown, unknown>();
      this.#byHolder.set(place, secrets.set(key, secret));
    }
    const before = earlier && (earlier.#byHolder.get(holder ?? '') ?? earlier.#byHolder.get(path));
    return before?.has(key) === true && !Object.is(before.get(key), secret);
  }
}
