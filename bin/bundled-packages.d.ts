export const BUNDLED_PACKAGES: readonly string[];
