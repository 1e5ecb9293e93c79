const recipes = new WeakMap<object, string>();
let declared = 0;

/** Notes how a coder was made from others, so that two made alike are known to be interchangeable. */
export function madeFrom<Made extends object>(kind: string, parts: readonly (object | undefined)[], coder: Made): Made {
  recipes.set(coder, `${kind}(${parts.map(recipeOf).join()})`);
  return coder;
}

/** Notes that a coder only calls another. */
export function standingFor<Made extends object>(original: object, coder: Made): Made {
  recipes.set(coder, recipeOf(original));
  return coder;
}

/** The coder that all have, if there is one. Any other might meet elements that it was not written for. */
export function commonCoder<Made extends object>(coders: readonly (Made | undefined)[]): Made | undefined {
  return new Set(coders.map(recipeOf)).size === 1 ? coders[0] : undefined;
}

function recipeOf(coder: object | undefined): string {
  if (!coder) return '';
  if (!recipes.has(coder)) recipes.set(coder, String(declared++));
  return recipes.get(coder)!;
}
