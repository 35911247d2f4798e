import { isDeleted, isNew, stateOf, type Entity } from '../records/entity.js';
import { closeEdit } from './edits.js';
import { isImplicitLink } from './linker.js';
import { linksIfAny } from './links.js';
import { restoreKeys, revertKey, withdraw } from './membership.js';
import { invalidateViews } from './revision.js';
import { dropRolledBackEdits } from './rolled-back-edits.js';

/** For `reload()`: forgets what the model loaded, and takes back its unsaved adds and removes on both sides. */
export function discardAssociations(model: Entity): void {
  dropRolledBackEdits(model);
  const links = linksIfAny(model);
  for (const edit of [...(links?.edits ?? [])]) closeEdit(edit);
  for (const [via, { added, departed }] of links?.childChanges ?? []) {
    for (const [child, removal] of departed) {
      if (!removal || isNew(child) || isDeleted(child) || via.slot(child)?.parent !== null) continue;
      restoreKeys(child);
    }
    for (const child of [...added]) {
      if (isNew(child)) {
        if (isImplicitLink(child)) withdraw(child);
      } else if (via.slot(child)?.parent === model) revertKey(via, child);
    }
  }
  withdraw(model);
  Object.assign(stateOf(model), { parents: undefined, links: undefined, batch: undefined });
  invalidateViews();
}
