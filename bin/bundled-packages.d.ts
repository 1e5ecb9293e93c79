export const BUNDLED_PACKAGES: readonly string[];
export function asCommonJs(file: string): string;
