// A parameter's type is joined with one of these, so that the compiler's error for a wrong argument says what to do.

export type NeedsPairs = 'This step needs [key, value] pairs: call keyBy or map first';
export type NeedsSameKeys = 'Both collections must hold [key, value] pairs with the same type of key';
export type NeedsNumbers = 'This step needs numbers: pass a function that picks one, or map first';
export type NeedsNumberValues = 'This step needs [key, number] pairs: call mapValues first';
export type NeedsOrder = 'These elements have no natural order: pass a function that picks what to compare';
export type NeedsFittingSink = 'The sink must take this type of element, and have a column for each of its fields';
export type NeedsIterable = 'Return an array or another iterable; for one string, return [text]';
