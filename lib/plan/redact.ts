import { inspect } from 'node:util';
import type { Plan } from './nodes';

/** Hides the job's secret options in text that is about to be shown or stored. */
export function redact(text: string, plan: Pick<Plan, 'secrets'>): string {
  const secrets = plan.secrets.get().filter((secret) => secret !== '');
  return secrets
    .flatMap(spellings)
    .sort((a, b) => b.length - a.length)
    .reduce((shown, secret) => shown.replaceAll(secret, '[secret]'), text);
}

/** The forms that a string takes in URLs, in JSON and in printed values. */
function spellings(secret: string): string[] {
  const wellFormed = Buffer.from(secret).toString();
  const printed = inspect(secret, { breakLength: Infinity, maxStringLength: null });
  return [secret, encodeURIComponent(wellFormed), JSON.stringify(secret).slice(1, -1), printed.slice(1, -1)];
}
