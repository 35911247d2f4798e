import { Entity } from './entity.js';

// A model with no hook of its own is written in one statement, with no transaction around it.

const base = Entity.prototype;

export function hasHooksBeforeWrite(model: Entity): boolean {
  return (
    model.beforeValidate !== base.beforeValidate ||
    model.validate !== base.validate ||
    model.beforeSave !== base.beforeSave
  );
}

/** Whether it has a hook that is meant for writing, as `validate` is not. */
export function hasWritingHooks(model: Entity): boolean {
  return model.beforeSave !== base.beforeSave || hasAfterSave(model);
}

export function hasAfterSave(model: Entity): boolean {
  return model.afterSave !== base.afterSave;
}

export function hasAfterCommit(model: Entity): boolean {
  return model.afterCommit !== base.afterCommit;
}

export function hasDeleteHooks(model: Entity): boolean {
  return model.beforeDelete !== base.beforeDelete || model.afterDelete !== base.afterDelete;
}
