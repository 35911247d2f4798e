import { PlayCardBase } from '../../generated/play-card.js';

type Hooks = Record<string, (card: PlayCard) => unknown>;

export class PlayCard extends PlayCardBase {
  /** The hooks of one instance, or of the card that is about to be created with this name. */
  static hooks = new Map<PlayCard | string, Hooks>();

  override async beforeSave() {
    await this.#run('beforeSave');
  }

  override async afterSave() {
    await this.#run('afterSave');
  }

  override async beforeDelete() {
    await this.#run('beforeDelete');
  }

  #run(hook: string) {
    return (PlayCard.hooks.get(this) ?? PlayCard.hooks.get(this.name))?.[hook]?.(this);
  }
}
