import { isSecret } from '../dsl/options/details';
import type { OptionSpecs } from '../dsl/options/option';
import { declaredOptions } from '../dsl/options/resolve';
import { Opaque } from '../plan/opaque';
import { redact } from '../plan/redact';

const secrets: string[] = [];

/** A job hides its own secrets, but not from an error that `build` or the script around it throws. */
export function rememberSecrets(specs: OptionSpecs, options: Readonly<Record<string, unknown>>): void {
  for (const [name, { type, env, fallback }] of declaredOptions(specs)) {
    const candidates = isSecret(type) ? [options[name], env && process.env[env], fallback?.value].flat() : [];
    secrets.push(...candidates.filter((candidate) => typeof candidate === 'string'));
  }
}

export function withoutSecrets(text: string): string {
  return redact(text, { secrets: new Opaque(secrets) });
}
