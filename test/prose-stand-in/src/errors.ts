export interface ValidationIssue {
  field: string;
  message: string;
  value?: unknown;
}

export class ValidationError extends Error {
  override name = 'ValidationError';

  constructor(
    message: string,
    readonly issues: ValidationIssue[] = [],
  ) {
    super(message);
  }

  static single(field: string, message: string, value?: unknown): ValidationError {
    return ValidationError.multiple([value === undefined ? { field, message } : { field, message, value }]);
  }

  static multiple(issues: ValidationIssue[]): ValidationError {
    return new ValidationError(`Invalid ${issues.map((issue) => issue.field).join(', ')}`, issues);
  }
}

export class FlowExecutionError extends Error {
  override name = 'FlowExecutionError';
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
