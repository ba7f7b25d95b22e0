export interface ValidationIssue {
  field: string;
  message: string;
  value?: unknown;
}

export class ValidationError extends Error {
  override name = 'ValidationError';
  readonly issues: ValidationIssue[];

  /** `about` is the issues, or the name of the one field that the message is about. */
  constructor(message: string, about: ValidationIssue[] | string = 'unknown') {
    super(message);
    this.issues = typeof about === 'string' ? [{ field: about, message }] : about;
  }

  static single(field: string, message: string, value?: unknown): ValidationError {
    return ValidationError.multiple([{ field, message, value }]);
  }

  static multiple(issues: ValidationIssue[]): ValidationError {
    return new ValidationError(`Validation failed: ${issues.map((issue) => issue.field).join(', ')}`, issues);
  }
}

export class FlowExecutionError extends Error {
  override name = 'FlowExecutionError';

  constructor(
    message: string,
    readonly flowName: string,
    readonly stepName?: string,
    readonly originalError?: Error,
  ) {
    super(message);
  }
}

export class TimeoutError extends Error {
  override name = 'TimeoutError';

  constructor(
    message: string,
    readonly flowName: string,
    readonly stepName?: string,
    readonly timeoutMs?: number,
  ) {
    super(message);
  }
}
