import { VIEW, type ViewRef } from '../transforms/collection-ref';

/** A whole collection as one value, which a step gets by naming it in its `sides` option. */
export class SideInput<out Value> {
  readonly [VIEW]: ViewRef & { readonly value?: Value };

  constructor(view: ViewRef) {
    this[VIEW] = view;
  }
}
