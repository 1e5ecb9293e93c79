export const ES_ONLY_PACKAGES: readonly string[];
export function asCommonJs(file: string): { code: string; inputs: string[] };
