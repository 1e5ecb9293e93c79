import { inspect } from 'node:util';
import type { Plan } from './nodes';

const URL_PASSWORD = /(:\/\/[^\s/:]{0,256}:)[^\s/'"]{1,2048}(?=@)/g;
const URL_SIGNATURE = /([?&][\w-]{0,32}(?:password|secret|token|sig|signature|credential|keyid|api_?key)=)[^\s&#'"]+/gi;

/** Hides the job's secret options, and the passwords and signatures of URLs, in text that is about to be shown or stored. */
export function redact(text: string, plan: Pick<Plan, 'secrets'>): string {
  const secrets = plan.secrets.get().filter((secret) => secret !== '');
  return secrets
    .flatMap(spellings)
    .sort((a, b) => b.length - a.length)
    .reduce((shown, secret) => shown.replaceAll(secret, '[secret]'), text)
    .replace(URL_PASSWORD, '$1[secret]')
    .replace(URL_SIGNATURE, '$1[secret]');
}

/** The forms that a string takes in URLs, in JSON and in printed values. */
function spellings(secret: string): string[] {
  const wellFormed = Buffer.from(secret).toString();
  const printed = inspect(secret, { breakLength: Infinity, maxStringLength: null });
  return [secret, encodeURIComponent(wellFormed), JSON.stringify(secret).slice(1, -1), printed.slice(1, -1)];
}
