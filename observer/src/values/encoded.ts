/**
 * A value that has been copied, bounded and redacted, as JSON in the value encoding. Events carry these, so that a value
 * is encoded once. The redaction stage lets one pass as it is, so only the encoder's output may be made into one.
 */
export interface Encoded {
  readonly encodedJson: string;
}

export const encoded = (encodedJson: string): Encoded => ({ encodedJson });

export const isEncoded = (value: unknown): value is Encoded =>
  typeof (value as Partial<Encoded> | null | undefined)?.encodedJson === 'string';
